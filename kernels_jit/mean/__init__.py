"""The mean: seasons, steps and a smooth part. Writes a `MEAN_FIT` and the residuals."""
