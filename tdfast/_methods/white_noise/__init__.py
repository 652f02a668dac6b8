"""Hong's test of white noise."""
