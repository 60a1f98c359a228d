"""The parts of the bound: legs through the real traffic, a program over them, and a plan to drive."""
