"""The operator's outlook: the energy by which a district's net load will pass its import limit.

A forecast is the usual load for that time of day and week, corrected by how far the latest samples lay from
theirs. The correction and the spread of its error are fitted for each lead and each part of the day, on
earlier days only. Taking the expected excess under that spread, and not the excess of the expected load, is
what keeps later revisions from drifting upward.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import require_memory
from ..scenario.districts import Forecast, NetLoad
from ..units import DAY_S, HOUR_S

_PARTS_OF_DAY = 8
_RECENT_S = 2 * HOUR_S
# A sample's model is fitted up to the end of its part of the day before. A longer lead would see the future.
_LONGEST_LEAD_S = DAY_S - DAY_S // _PARTS_OF_DAY

# E[max(0, z + N(0, 1))] less max(0, z), tabulated because scipy.special is slow to import.
_Z = np.linspace(0, 6, 601)
_LOSS = np.array(
    [math.exp(-z * z / 2) / math.sqrt(math.tau) - z * math.erfc(z / math.sqrt(2)) / 2 for z in _Z]
)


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
        if horizon_s > _LONGEST_LEAD_S:
            raise InputError(
                f"requests: the last window ends at {horizon_s:,.0f} s, and the forecaster sees "
                f"{_LONGEST_LEAD_S:,} s ahead. Shorten the episode, or give the energy as a number."
            )
        self._net_loads = net_loads
        self._least_kwh = settings.least_kwh
        leads = {name: math.ceil(horizon_s / load.interval_s) for name, load in self._net_loads.items()}
        require_memory("The forecasts", sum(4 * len(net_loads[name].values) * leads[name] for name in leads))
        self._excess_kw = {  # (samples, leads + 1)
            name: _expected_excess_kw(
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
        return np.asarray(by_complete.take((times_s / interval_s).astype(np.intp), mode="clip"))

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


def _expected_excess_kw(
    net_load: NetLoad, limit_kw: float, leads: int, history_days: int, margin: float
) -> Floats:
    """Each sample's excess as predicted from the samples `lead` or more before it: (samples, leads + 1).

    Lead 0 is therefore the real excess. The others take the load to be higher by `margin` standard errors.
    """
    excess_kw = np.empty((len(net_load.values), leads + 1), np.float32)
    excess_kw[:, 0] = np.maximum(net_load.values - limit_kw, 0)
    for lead, (expected_kw, spread_kw) in enumerate(predictions_kw(net_load, leads, history_days), 1):
        over_kw = expected_kw - limit_kw + margin * spread_kw
        loss = np.interp(np.abs(over_kw) / spread_kw, _Z, _LOSS, right=0)
        excess_kw[:, lead] = np.maximum(over_kw, 0) + spread_kw * loss
    return excess_kw


def predictions_kw(net_load: NetLoad, leads: int, history_days: int) -> Iterator[tuple[Floats, Floats]]:
    """For each lead from 1, each sample's prediction from those so far before it, and its standard error."""
    samples = len(net_load.values)
    per_day = DAY_S // net_load.interval_s
    kw = np.pad(net_load.values, (0, -samples % per_day))
    usual_kw = _usual_kw(kw.reshape(-1, per_day), history_days).ravel()
    unusual_kw = kw - usual_kw
    recent = _RECENT_S // net_load.interval_s
    signals = np.stack([unusual_kw, np.convolve(unusual_kw, np.ones(recent) / recent)[: len(kw)]], axis=1)
    for lead in range(1, leads + 1):
        known = np.pad(signals[:-lead], ((lead, 0), (0, 0)))
        correction_kw, spread_kw = _regress(known, unusual_kw, len(kw) // per_day, history_days)
        yield (usual_kw + correction_kw)[:samples], spread_kw[:samples]


def _usual_kw(kw: Floats, history_days: int) -> Floats:
    """The mean of earlier days, in which the same weekday counts twelvefold: (days, samples of a day)."""
    total_kw = np.zeros_like(kw)
    weights = np.zeros((len(kw), 1))
    total_kw[0] = kw[0]  # the first day has no past; no episode starts on it
    weights[0] = 1
    for ago in range(1, history_days + 1):
        weight = 1 if ago % 7 else 12
        total_kw[ago:] += weight * kw[:-ago]
        weights[ago:] += weight
    return total_kw / weights


def _regress(signals: Floats, target: Floats, days: int, history_days: int) -> tuple[Floats, Floats]:
    """Each target's least-squares prediction and standard error, fitted on its part of earlier days."""
    rows = np.column_stack([signals, target]).reshape(days, _PARTS_OF_DAY, -1, 3)
    totals = np.cumsum(np.pad(rows.mT @ rows, ((1, 0), (0, 0), (0, 0), (0, 0))), axis=0)
    today = np.arange(days)
    oldest = np.maximum(today - history_days, 0)
    moments = totals[today] - totals[oldest]  # (days, parts, 3, 3)
    gram, cross = moments[..., :2, :2], moments[..., :2, 2:]
    ridge = (1e-3 * gram[..., :1, :1] + 1e-6) * np.eye(2)  # a flat series must not make it singular
    slopes = np.linalg.solve(gram + ridge, cross)
    count = np.maximum(today - np.maximum(oldest, 1), 1) * rows.shape[2]  # the first day tells nothing
    variance = (moments[..., 2:, 2:] - slopes.mT @ cross)[..., 0, 0] / count[:, None]
    spread = np.sqrt(np.maximum(variance, 1e-12))
    return (rows[..., :2] @ slopes).ravel(), np.repeat(spread.ravel(), rows.shape[2])
