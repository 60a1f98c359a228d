"""A small neural policy for any fleet and map. Playing it needs no torch."""

from .greedy import Greedy
from .policy import Learned

__all__ = ["Greedy", "Learned"]
