"""Rules of thumb for `Dispatch-v0` and `Sequential-v0`."""

from .floors import Random as Random
from .floors import SendAll as SendAll
from .nearest import Nearest as Nearest
from .sequential import SequentialNearest as SequentialNearest
from .sequential import SequentialRandom as SequentialRandom
