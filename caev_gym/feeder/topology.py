"""Which nodes make up the substation, and which each outgoing feeder."""

import numpy as np

from ..arrays import Bools, Ints
from ..maps.junctions import connected_parts
from .circuit import Circuit

SUBSTATION, UNSUPPLIED = -1, -2


def outgoing_feeders(circuit: Circuit) -> Ints:
    """The number of each node's feeder, counted from 0, or else `SUBSTATION` or `UNSUPPLIED`.

    The substation is all that a source reaches without a line. A feeder is a connected part of the rest.
    """
    ends = circuit.ends
    is_closed = circuit.is_closed

    def parts(is_used: Bools) -> Ints:
        return connected_parts(circuit.node_count, *ends[is_used].T)

    def with_a_source(part: Ints) -> Bools:
        return np.isin(part, part[circuit.sources])

    is_supplied = with_a_source(parts(is_closed))
    is_inside = with_a_source(parts(is_closed & ~circuit.is_line))
    feeder = np.where(is_inside, SUBSTATION, UNSUPPLIED)
    is_outside = is_supplied & ~is_inside
    outer_parts = parts(is_closed & is_outside[ends].all(axis=1))
    feeder[is_outside] = np.unique(outer_parts[is_outside], return_inverse=True)[1]
    return feeder


def feeder_of_branches(circuit: Circuit, feeder: Ints) -> Ints:
    """The number of each branch's feeder, which includes the line by which it leaves the substation."""
    return np.where(circuit.is_closed, feeder[circuit.ends].max(axis=1, initial=UNSUPPLIED), UNSUPPLIED)
