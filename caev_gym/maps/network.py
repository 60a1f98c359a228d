"""The road network: immutable arrays over N junctions and L links."""

import hashlib
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints

KM_PER_DEGREE = 111.195


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A road map: a weakly connected directed graph, with parallel links and no self-loops.

    Get one from `load_network`. Its arrays are read-only. A link is one direction of a road.

    Attributes:
        node_ids: Each junction's id in the source. They are integers, or text if any id is not an integer.
        lat: Each junction's latitude, in degrees.
        lon: Each junction's longitude, in degrees.
        signalised: Whether each junction has traffic signals.
        tail: The junction that each link leaves, as an index into `node_ids`.
        head: The junction that each link enters, as an index into `node_ids`.
        length_km: Each link's length, which is above 0.
        free_speed_kmh: Each link's speed on an empty road, which is above 0.
        lanes: Each link's lanes for cars, at least 1.
        major: Whether each link is of class tertiary or above.
        name: The name of the bundled map, the file or the place.
        credit: The notice that a picture of this map must carry.
        notes: Sentences on what the reader dropped and what it had to assume.
    """

    node_ids: NDArray[Any]  # (N,)
    lat: Floats  # (N,)
    lon: Floats  # (N,)
    signalised: Bools  # (N,)
    tail: Ints  # (L,)
    head: Ints  # (L,)
    length_km: Floats  # (L,)
    free_speed_kmh: Floats  # (L,)
    lanes: Ints  # (L,)
    major: Bools  # (L,)
    shape_start: Ints  # (L + 1,) where each link's points begin in `shape_points`
    shape_points: Floats  # (P, 2) lat and lon, from tail to head, both included
    name: str = "map"
    credit: str = ""
    notes: tuple[str, ...] = ()
    cut_off: dict[str, str] = field(default_factory=dict)  # by junction id, the closures that isolate it

    def __post_init__(self) -> None:
        for array in self._arrays().values():
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Rebuild through the constructor, so that the arrays of a copy are read-only too."""
        return Network, tuple(getattr(self, each.name) for each in fields(self))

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
        """The number of junctions."""
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        """The number of links."""
        return len(self.tail)

    @cached_property
    def digest(self) -> str:
        """A hash of the roads, whatever file they came from."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self._arrays().values())).hexdigest()

    def _arrays(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
