"""The long-run covariance matrix."""
