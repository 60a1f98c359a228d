"""What runs in the peers' environment. Nothing here imports `caev_gym`."""
