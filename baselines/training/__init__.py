"""The training loop, its checkpoints and its curve. Each network has its learner in its own folder."""
