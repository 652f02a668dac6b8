"""What the finished fit tells the later stages and the user."""
