"""The traffic that the fleet drives through. The fleet does not add to it."""
