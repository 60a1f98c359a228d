"""Giving whole weeks of a series to training, validation and evaluation, so that none can be memorised."""

import logging

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..seeds import PURPOSES
from ..tables.clock import format_span
from ..units import DAY_S, HOUR_S

USUAL_SPLIT = (2, 1, 1)

_WEEK_S = 7 * DAY_S
_FIRST_MONDAY_S = 4 * DAY_S  # the clock starts on a Thursday


def split_by_week(
    starts: Ints, duration_s: float, weeks: tuple[int, int, int] | None, from_hour: int = 0
) -> list[Ints]:
    """The starts for each purpose. Without a split, all purposes share them all.

    The weeks that hold a start are dealt out in turn, so many to each purpose. An episode that would run
    into the next week is left out. A week begins at `from_hour` on Monday.
    """
    if weeks is None:
        return [starts] * len(PURPOSES)
    week, into_s = np.divmod(starts - _FIRST_MONDAY_S - from_hour * HOUR_S, _WEEK_S)
    found, rank = np.unique(week, return_inverse=True)
    purpose = np.searchsorted(np.cumsum(weeks), rank % sum(weeks), "right")
    parts = [starts[(purpose == index) & (into_s + duration_s <= _WEEK_S)] for index in range(len(PURPOSES))]
    for name, part in zip(PURPOSES, parts, strict=True):
        if not part.size:
            raise InputError(
                f"forecast.split_weeks: no episode is left for {name}. Episodes can start in {len(found)} "
                f"of the series' weeks, from {format_span(starts[0], starts[-1])}, and the split needs "
                f"{sum(weeks)}. Give longer series, or a smaller split."
            )
    return parts


def split_if_long_enough(
    name: str, starts: Ints, duration_s: float, weeks: tuple[int, int, int], from_hour: int
) -> list[Ints]:
    """Split by week where the user did not ask for it, so that a short series is only worth a warning."""
    try:
        return split_by_week(starts, duration_s, weeks, from_hour)
    except InputError:
        logging.getLogger("caev_gym").warning(
            f"{name}: its {len(np.unique(starts // DAY_S))} day(s) are too few to hold any out, which takes "
            f"{sum(weeks)} weeks, so training and evaluation share them all"
        )
        return [starts] * len(PURPOSES)
