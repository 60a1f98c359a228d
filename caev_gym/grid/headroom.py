"""A district's headroom: the power that its chargers may draw under `feeder.limit_charging`."""

import numpy as np

from ..arrays import Floats
from ..limits import require_memory
from ..scenario.districts import NetLoad
from ..scenario.model import Scenario
from .forecaster import predictions_kw
from .sensitivity import FeederSensitivity

PERIOD_S = 900  # a headroom is set for this long, counted from the episode's start
MARGIN = 2.0  # in standard errors of the forecast


class Headroom:
    """The capacity that each district's feeder is forecast to have spare, less a margin, and at least 0.

    At the start of each period it is forecast for `ahead` periods, of which that one is the first. It knows
    nothing of requests.
    """

    def __init__(self, scenario: Scenario, ahead: int = 1) -> None:
        assert scenario.loaded_feeder
        self._feeder = scenario.loaded_feeder
        self._ahead = ahead
        sensitivity = FeederSensitivity(scenario)
        needs = sensitivity.through_time().values()
        leads = -(-ahead * PERIOD_S // self._feeder.interval_s) + 1
        require_memory("The forecasts of headroom", 4 * len(self._feeder.factors) * leads * len(needs))
        days = scenario.forecast.history_days
        self._spare_kw = np.stack([_spare_kw(need, leads, days) for need in needs], axis=-1)  # (T, leads, D)
        self._spare_kw[..., ~sensitivity.has_effect] = np.inf

    def outlooks_kw(self, start: int, periods: int) -> Floats:
        """What is forecast at the start of each of an episode's periods: (periods, ahead, districts)."""
        interval_s = self._feeder.interval_s
        set_s = PERIOD_S * np.arange(periods)[:, None, None]
        from_s = set_s + PERIOD_S * np.arange(self._ahead)[:, None]
        # A time in each sample that overlaps the period, of which the tightest counts.
        times_s = from_s + np.append(np.arange(0, PERIOD_S, interval_s), PERIOD_S - 1)
        unknown_before = times_s // interval_s - set_s // interval_s
        return np.asarray(
            self._spare_kw[self._feeder.samples_at(start + times_s), unknown_before].min(axis=2)
        )


def _spare_kw(need: NetLoad, leads: int, history_days: int) -> Floats:
    """Each sample's headroom at each lead from 1, in whole kW, so that no last digit reaches an episode."""
    spare_kw = np.empty((len(need.values), leads), np.float32)
    for index, (need_kw, spread_kw) in enumerate(predictions_kw(need, leads, history_days)):
        spare_kw[:, index] = np.maximum(-need_kw - MARGIN * spread_kw, 0).round()
    return spare_kw
