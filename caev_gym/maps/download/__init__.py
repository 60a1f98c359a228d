"""Downloading a town's roads from OpenStreetMap's public services."""
