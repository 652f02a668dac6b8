"""Compiled loops on plain arrays. Private: the supported interface is `tdfast`."""
