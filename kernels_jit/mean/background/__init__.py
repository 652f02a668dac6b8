"""Given the events and the seasons: the trend, the filter, the scales, the outliers, and then the objective."""
