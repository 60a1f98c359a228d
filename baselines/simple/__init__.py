"""Three rules of thumb for `Dispatch-v0`."""

from .nearest import Nearest
from .random import Random
from .send_all import SendAll

__all__ = ["Nearest", "Random", "SendAll"]
