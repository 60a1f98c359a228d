"""The validated description of a world, and the built-in ones."""
