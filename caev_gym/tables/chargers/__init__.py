"""The plugs and their power in a table of chargers, which `stations` then merges into sites."""
