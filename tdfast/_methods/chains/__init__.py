"""Simulation output: its effective sample size, and its burn-in."""
