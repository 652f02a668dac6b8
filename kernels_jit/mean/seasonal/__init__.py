"""The seasons: their periods, their patterns and their drift."""
