"""`Day-v0`: a working day of rides, charging and requests."""
