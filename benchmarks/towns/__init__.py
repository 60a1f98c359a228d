"""Our networks in towns that they never saw, in our traffic and in SUMO."""
