"""The road network, and building one from a file, a graph or a download."""
