"""Compiling, vectors, register tiles and workspaces."""
