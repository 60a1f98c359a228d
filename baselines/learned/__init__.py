"""A small neural policy for any fleet and map. Playing it needs no torch."""

from .policy import Greedy as Greedy
from .policy import Learned as Learned
