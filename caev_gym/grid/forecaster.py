"""The operator's outlook: the energy by which a district's net load will pass its import limit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import require_memory
from ..scenario.districts import District, Forecast, NetLoad, shared_period
from ..scenario.weeks import split_by_week
from ..seeds import TRAINING
from ..tables.clock import DAY_S, HOUR_S, spell
from .excess import LONGEST_LEAD_S, expected_excess_kw


class Forecaster:
    """Every forecast that an episode can ask for, computed once.

    `horizon_s` runs from an episode's start to the end of its last window. A `start` is a time of the
    series' clock; all other times count from it. A working day has a `start_hour`.
    """

    def __init__(
        self,
        net_loads: Mapping[str, NetLoad],
        districts: Sequence[District],
        settings: Forecast,
        horizon_s: float,
        start_hour: int | None = None,
    ) -> None:
        if horizon_s > LONGEST_LEAD_S:
            raise InputError(
                f"requests: the last window ends at {horizon_s:,.0f} s, and the forecaster sees "
                f"{LONGEST_LEAD_S:,} s ahead. Shorten the episode, or give the energy as a number."
            )
        self._net_loads = {district.name: net_loads[district.name] for district in districts}
        self._least_kwh = settings.least_kwh
        self.starts = _starts(self._net_loads, settings, horizon_s)
        if start_hour is not None:
            self.starts = self.starts[self.starts % DAY_S == start_hour * HOUR_S]
            if not self.starts.size:
                raise InputError(f"forecast: `hours` and the series let no day start at {start_hour:02}:00.")
        self._starts_for = split_by_week(self.starts, horizon_s, settings.split_weeks, start_hour or 0)
        leads = {name: math.ceil(horizon_s / load.interval_s) for name, load in self._net_loads.items()}
        require_memory("The forecasts", sum(4 * len(net_loads[name].kw) * leads[name] for name in leads))
        self._excess_kw = {  # (samples, leads + 1)
            district.name: expected_excess_kw(
                net_loads[district.name],
                district.import_limit_kw,
                leads[district.name],
                settings.history_days,
            )
            for district in districts
        }

    def start(self, u: float, purpose: int = TRAINING) -> int:
        """The episode's start for a uniform draw in [0, 1)."""
        starts = self._starts_for[purpose]
        return int(starts[int(u * len(starts))])

    def outlook_kwh(
        self, district: str, start: int, times_s: Floats, deadline_s: float, window_s: float
    ) -> Floats:
        """The expected need at each of `times_s`, from the samples that are complete by then."""
        first, ahead, hours = self._window(district, start, deadline_s, window_s)
        complete = np.arange(ahead[-1] + 2)[:, None]  # every count of samples that makes a difference
        by_complete = self._excess_kw[district][first + ahead, np.maximum(ahead + 1 - complete, 0)] @ hours
        by_complete[by_complete < self._least_kwh] = 0
        interval_s = self._net_loads[district].interval_s
        outlook_kwh: Floats = by_complete.take((times_s / interval_s).astype(np.intp), mode="clip")
        return outlook_kwh

    def need_kwh(self, district: str, start: int, deadline_s: float, window_s: float) -> float:
        """The energy by which the net load really passes the limit in the window."""
        first, ahead, hours = self._window(district, start, deadline_s, window_s)
        return float(self._excess_kw[district][first + ahead, 0] @ hours)

    def most_kwh(self, district: str, window_s: float) -> float:
        """A bound above 0 that no outlook and no need passes."""
        return math.floor(float(self._excess_kw[district].max()) * window_s / HOUR_S) + 2.0

    def _window(
        self, district: str, start: int, deadline_s: float, window_s: float
    ) -> tuple[int, Ints, Floats]:
        """The episode's first sample, the window's samples counted from it, and their hours in the window."""
        net_load = self._net_loads[district]
        interval_s, end_s = net_load.interval_s, deadline_s + window_s
        ahead = range(int(deadline_s // interval_s), math.ceil(end_s / interval_s))
        hours = [(min(end_s, (k + 1) * interval_s) - max(deadline_s, k * interval_s)) / HOUR_S for k in ahead]
        return (start - net_load.start_s) // interval_s, np.arange(ahead.start, ahead.stop), np.array(hours)


def _starts(net_loads: Mapping[str, NetLoad], settings: Forecast, horizon_s: float) -> Ints:
    first_s, end_s, interval_s = shared_period(net_loads)
    starts = np.arange(first_s + settings.history_days * DAY_S, end_s - math.ceil(horizon_s) + 1, interval_s)
    if not starts.size:
        raise InputError(
            f"forecast.history_days: the series cover {spell(first_s)} to {spell(end_s)}, too short for "
            f"{settings.history_days} days of history and an episode. Lower it, or give longer series."
        )
    months = starts.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    allowed: Ints = starts[
        np.isin(months, settings.months) & np.isin(starts % DAY_S // HOUR_S, settings.hours)
    ]
    if not allowed.size:
        raise InputError(
            f"forecast: the series let episodes start from {spell(starts[0])} to {spell(starts[-1])}, "
            "which is never in `months` and `hours`. Widen those, or give series that cover them."
        )
    return allowed
