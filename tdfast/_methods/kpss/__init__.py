"""The KPSS test of stationarity."""
