"""Passes over one series that know nothing of the estimator."""
