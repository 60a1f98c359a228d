"""Sweeps, which repeat a comparison at each value of one or two settings."""
