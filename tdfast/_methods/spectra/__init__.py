"""The spectrum of each series, and the cross-spectrum of pairs."""
