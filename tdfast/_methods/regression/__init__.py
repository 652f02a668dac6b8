"""Least squares with errors that allow for correlated and uneven noise."""
