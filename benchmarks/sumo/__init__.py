"""Check the traffic models against SUMO. It needs the `sumo` extra."""
