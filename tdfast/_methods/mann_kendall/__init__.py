"""Trends by ranks: Mann and Kendall's test, and Sen's slope."""
