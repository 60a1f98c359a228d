"""Measure our speed and that of the peers in one run."""
