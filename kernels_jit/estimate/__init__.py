"""The paper's estimator at a given bandwidth: difference, sum, weigh. Writes an `OUTCOME`."""
