"""Training a comparator. Only `command` may be imported without the `rl` extra."""
