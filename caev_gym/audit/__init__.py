"""The audit of what a fleet did to the feeder, by power flows with the fleet and without it."""
