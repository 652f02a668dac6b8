"""The mean that the default removes: its changes, and its parts."""
