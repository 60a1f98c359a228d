"""The player in an episode's page: what it is told of the map, the vehicles and the requests."""
