"""The simulation as Gymnasium and PettingZoo environments."""
