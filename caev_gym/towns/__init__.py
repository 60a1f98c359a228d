"""Generating a scenario for a user's own map."""
