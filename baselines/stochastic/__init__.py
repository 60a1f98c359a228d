"""A planner that samples futures, and acts for the best mean score."""

from .policy import Stochastic as Stochastic
