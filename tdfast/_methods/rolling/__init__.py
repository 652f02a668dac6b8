"""The long-run variance in a moving window."""
