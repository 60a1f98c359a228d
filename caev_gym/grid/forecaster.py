"""The operator's outlook: the energy by which a district's net load will pass its import limit."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import require_memory
from ..scenario.districts import Forecast, NetLoad
from ..units import HOUR_S
from .excess import LONGEST_LEAD_S, expected_excess_kw


class Forecaster:
    """Every forecast that an episode can ask for, computed once.

    `horizon_s` runs from an episode's start to the end of its last window. A `start` is a time of the
    series' clock; all other times count from it.
    """

    def __init__(
        self,
        net_loads: Mapping[str, NetLoad],
        limits_kw: Mapping[str, float],
        settings: Forecast,
        horizon_s: float,
    ) -> None:
        if horizon_s > LONGEST_LEAD_S:
            raise InputError(
                f"requests: the last window ends at {horizon_s:,.0f} s, and the forecaster sees "
                f"{LONGEST_LEAD_S:,} s ahead. Shorten the episode, or give the energy as a number."
            )
        self._net_loads = net_loads
        self._least_kwh = settings.least_kwh
        leads = {name: math.ceil(horizon_s / load.interval_s) for name, load in self._net_loads.items()}
        require_memory("The forecasts", sum(4 * len(net_loads[name].values) * leads[name] for name in leads))
        self._excess_kw = {  # (samples, leads + 1)
            name: expected_excess_kw(
                load, limits_kw[name], leads[name], settings.history_days, settings.margin or 0
            )
            for name, load in net_loads.items()
        }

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
        interval_s = net_load.interval_s
        end_s = deadline_s + window_s
        ahead = range(int(deadline_s // interval_s), math.ceil(end_s / interval_s))
        hours = [(min(end_s, (k + 1) * interval_s) - max(deadline_s, k * interval_s)) / HOUR_S for k in ahead]
        return (start - net_load.start_s) // interval_s, np.arange(ahead.start, ahead.stop), np.array(hours)
