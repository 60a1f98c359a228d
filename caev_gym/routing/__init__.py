"""Shortest paths, at fixed link costs and through traffic that changes."""
