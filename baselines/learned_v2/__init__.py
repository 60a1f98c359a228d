"""A network that gives each vehicle its order in turn, from facts alone."""

from .policy import LearnedV2 as LearnedV2
