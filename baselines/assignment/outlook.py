"""How far an outlook can be trusted, learnt from draws of the scenario's own distributions."""

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.caches import MemoryCache
from caev_gym.grid.outlook import Operator
from caev_gym.scenario.model import Scenario

_DRAWS = 1200
_BINS = 10
_MOST_ROWS = 8192  # of requests × times, which bounds the memory
_LEAST_CHANCE = 0.02
_KEPT = MemoryCache(50 * 10**6)  # enough for a suite and its variants


class OutlookErrors:
    """The chance that a request comes, and its spread if so, by the time and the size of its outlook."""

    def __init__(self, scenario: Scenario) -> None:
        operator = Operator(scenario)
        rng = np.random.default_rng(0)
        requests, steps = operator.shape
        stride = -(-requests * steps // _MOST_ROWS)
        self._interval_s = stride * scenario.step_s
        columns = [*range(0, steps, stride), -1]
        drawn_kwh = np.stack([operator.draw_outlooks(rng)[:, columns] for _ in range(_DRAWS)], axis=-1)
        order = np.argsort(drawn_kwh[:, :-1], axis=-1, kind="stable")
        outlook_kwh, final_kwh = (  # (Q, times, _BINS, draws in a bin)
            np.take_along_axis(kwh, order, axis=-1).reshape(*order.shape[:2], _BINS, -1)
            for kwh in (drawn_kwh[:, :-1], drawn_kwh[:, -1:])
        )
        occurs = final_kwh > 0
        self._outlook_kwh = outlook_kwh.mean(axis=-1)
        self._chance = np.maximum(occurs.mean(axis=-1), _LEAST_CHANCE)
        error_kwh = occurs * (final_kwh - outlook_kwh / self._chance[..., None])
        self._spread_kwh = np.sqrt((error_kwh**2).mean(axis=-1) / self._chance)

    def at(self, request: int, time_s: float, outlook_kwh: Floats) -> tuple[Floats, Floats]:
        """The chance that the request is above 0, and its standard deviation in that case."""
        row = request, int(time_s / self._interval_s + 1e-3)
        chance = np.interp(outlook_kwh, self._outlook_kwh[row], self._chance[row])
        return chance, np.interp(outlook_kwh, self._outlook_kwh[row], self._spread_kwh[row])


def outlook_errors(scenario: Scenario) -> OutlookErrors:
    return _KEPT.get(scenario.fingerprint, lambda: OutlookErrors(scenario))
