"""`Sequential-v1`, which asks for one vehicle's station at a time, in the same words on every scenario."""
