"""Given the background: which steps, kinks and shocks there are, when, and how large."""
