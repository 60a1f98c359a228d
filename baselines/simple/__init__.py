"""Three rules of thumb for `Dispatch-v0`."""

from .floors import Random as Random
from .floors import SendAll as SendAll
from .nearest import Nearest as Nearest
