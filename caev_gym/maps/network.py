"""The road network: immutable arrays over N junctions and L links."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints

KM_PER_DEGREE = 111.195


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A weakly connected directed graph of roads, with parallel links and no self-loops.

    Get one from `load_network`.
    """

    node_ids: NDArray[Any]  # (N,) as in the source file: int64, or text if any id is no integer
    lat: Floats  # (N,)
    lon: Floats  # (N,)
    signalised: Bools  # (N,)
    tail: Ints  # (L,) the junction that a link leaves
    head: Ints  # (L,) the junction that it enters
    length_km: Floats  # (L,) above 0
    free_speed_kmh: Floats  # (L,) above 0
    lanes: Ints  # (L,) in this direction, at least 1
    major: Bools  # (L,) of class tertiary or above
    shape_start: Ints  # (L + 1,) where each link's points begin in `shape_points`
    shape_points: Floats  # (P, 2) lat and lon, from tail to head, both included
    name: str = "map"
    credit: str = ""  # the notice that a picture of this map must carry
    notes: tuple[str, ...] = ()  # what the reader dropped, and what it had to assume

    def __post_init__(self) -> None:
        for array in self._arrays():
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Rebuild through the constructor, so that the arrays of a copy are read-only too."""
        return Network, tuple(getattr(self, field.name) for field in fields(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name}: {self.node_count:,} junctions, "
            f"{self.link_count:,} links, {self.length_km.sum():,.1f} km>"
        )

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.tail)

    @cached_property
    def digest(self) -> str:
        """A hash of the roads, whatever file they came from."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self._arrays())).hexdigest()

    def _arrays(self) -> list[NDArray[Any]]:
        values = (getattr(self, field.name) for field in fields(self))
        return [value for value in values if isinstance(value, np.ndarray)]
