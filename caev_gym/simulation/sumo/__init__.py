"""SUMO as the simulator: it moves every car, the fleet included. Orders, plugs and the score stay ours."""
