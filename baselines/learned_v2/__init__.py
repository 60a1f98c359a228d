"""A network that gives each vehicle its order in turn, from facts alone."""

from .policy import LearnedV2

__all__ = ["LearnedV2"]
