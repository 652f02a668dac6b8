"""The public hypothesis tests, and their null laws."""
