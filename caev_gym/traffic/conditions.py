"""What the fleet meets on each link, tick by tick."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import kernel


class LinkConditions(NamedTuple):
    """A vehicle drives no faster than `speeds_kmh`, and then waits at the link's end until it is released.

    In a tick, a link releases the vehicles that entered it no later than `released_s`. A traffic model in
    which nobody waits gives that array no rows. One in which they do may give `speeds_kmh` a single row,
    which holds in all ticks. Both are float32.
    """

    speeds_kmh: Floats  # (ticks, L) or (1, L)
    released_s: Floats  # (ticks, L) or (0, L)


@kernel
def tick_count(conditions: LinkConditions) -> int:
    return max(len(conditions.speeds_kmh), len(conditions.released_s))


def without_waits(speeds_kmh: Floats) -> LinkConditions:
    return LinkConditions(speeds_kmh, speeds_kmh[:0])


def no_ticks(link_count: int) -> LinkConditions:
    return without_waits(np.empty((0, link_count), np.float32))
