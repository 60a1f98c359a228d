"""Stations, the operator's requests, and their settlement."""
