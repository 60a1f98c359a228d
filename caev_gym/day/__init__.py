"""A working day: rides, charging and requests, with travel between zones."""
