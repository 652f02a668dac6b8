"""A job over the rows of a panel: chunks, threads, Dask and statuses. It knows no statistic; `entry.run` starts it."""
