"""The loops behind `bandwidth="auto"` and `detrend`; docs/automatic.md gives the method."""
