"""The same comparison at each value of one or two settings."""
