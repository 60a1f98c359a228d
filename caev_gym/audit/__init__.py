"""After an episode: what the fleet did to the feeder, by power flows with it and without it."""
