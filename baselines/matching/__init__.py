"""Matching vehicles to plugs and requests, for the expected score."""
