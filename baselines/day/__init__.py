"""The policies of `Day-v0`."""

from .nearest import DayNearest as DayNearest
from .policy import DayHeadroom as DayHeadroom
from .policy import DayLearned as DayLearned
from .policy import DayRule as DayRule
