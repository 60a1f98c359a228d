"""Owns the clock, and joins traffic, fleet and grid. It knows nothing of Gymnasium."""
