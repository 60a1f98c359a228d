"""How a working day is shown: its trace, its figure, its markers and its tracks for the player."""
