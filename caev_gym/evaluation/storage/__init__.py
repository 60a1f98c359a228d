"""The files of an evaluation, and resuming from them."""
