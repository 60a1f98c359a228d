"""The best score that hindsight allows: trips through the real traffic, a program, and a plan to drive."""
