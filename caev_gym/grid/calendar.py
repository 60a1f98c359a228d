"""When in its scenario's series an episode starts."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..scenario.districts import Forecast, shared_period
from ..scenario.model import Scenario
from ..scenario.weeks import USUAL_SPLIT, split_by_week, split_if_long_enough
from ..seeds import OPERATOR, TRAINING, purpose_of
from ..tables.clock import Series, format_span
from ..units import DAY_S, HOUR_S


class Calendar:
    """The starts that the series allow, for each purpose. A start is a time of the series' clock."""

    def __init__(self, starts_for: list[Ints]) -> None:
        self._starts_for = starts_for

    def start(self, u: float, purpose: int = TRAINING) -> int:
        """The start that a uniform draw in [0, 1) picks."""
        starts = self._starts_for[purpose]
        return int(starts[int(u * len(starts))])

    def start_of(self, seed: int) -> int:
        """The start of a seed's episode, which the operator's first draw picks."""
        return self.start(np.random.default_rng((OPERATOR, seed)).random(), purpose_of(seed))


def calendar_of(scenario: Scenario) -> Calendar:
    """The calendar of a scenario that has a feeder, or series of its districts."""
    timeline = scenario.timeline
    try:
        return _calendar(scenario, timeline.needed_s + timeline.spare_s)
    except InputError:
        return _calendar(scenario, timeline.needed_s)


def _calendar(scenario: Scenario, duration_s: float) -> Calendar:
    settings = scenario.forecast
    feeder = scenario.loaded_feeder
    hour = scenario.timeline.start_hour
    series = {"feeder": feeder.series} if feeder else scenario.net_loads
    needs_history = scenario.limits_charging or any(
        each.energy_kwh == "forecast" for each in scenario.requests
    )
    starts = allowed_starts(series, settings, duration_s, hour, needs_history)
    if feeder and settings.split_weeks is None:
        return Calendar(split_if_long_enough("feeder", starts, duration_s, USUAL_SPLIT, hour or 0))
    return Calendar(split_by_week(starts, duration_s, settings.split_weeks, hour or 0))


def allowed_starts(
    series: Mapping[str, Series],
    settings: Forecast,
    duration_s: float,
    start_hour: int | None = None,
    needs_history: bool = True,
) -> Ints:
    """The times at which the series and the settings let an episode start."""
    first_s, end_s, interval_s = shared_period(series)
    history_days = settings.history_days * needs_history
    starts = np.arange(first_s + history_days * DAY_S, end_s - math.ceil(duration_s) + 1, interval_s)
    if not starts.size:
        raise InputError(
            f"forecast.history_days: the series cover {format_span(first_s, end_s)}, too short for "
            f"{history_days} days of history and an episode. Lower it, or give longer series."
        )
    months = starts.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    is_allowed = np.isin(months, settings.months) & np.isin(starts % DAY_S // HOUR_S, settings.hours)
    if start_hour is not None:
        is_allowed &= starts % DAY_S == start_hour * HOUR_S
    if not is_allowed.any():
        raise InputError(
            f"forecast: the series let episodes start from {format_span(starts[0], starts[-1])}, "
            f"which is never in `months` and `hours`{' at day.start_hour' * (start_hour is not None)}. "
            "Widen those, or give series that cover them."
        )
    return starts[is_allowed]
