"""The policies of `Day-v0`."""

from .learned import DayLearned
from .nearest import DayNearest
from .rule import DayRule

__all__ = ["DayLearned", "DayNearest", "DayRule"]
