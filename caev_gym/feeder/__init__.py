"""A distribution grid: reading one, solving its power flows, and finding its outgoing feeders."""
