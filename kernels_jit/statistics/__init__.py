"""The parts of test statistics that pass over a series."""
