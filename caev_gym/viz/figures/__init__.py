"""The figures and the animation of a finished episode."""
