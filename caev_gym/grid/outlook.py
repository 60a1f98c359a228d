"""What the operator expects to ask for, at each step until a request is firm."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from .. import draws
from ..arrays import Floats, Ints
from ..scenario.grid import Request
from ..scenario.model import Scenario
from ..seeds import TRAINING
from .calendar import calendar_of
from .forecaster import Forecaster
from .sensitivity import FeederSensitivity


def forecaster_of(scenario: Scenario) -> Forecaster:
    """The forecaster of a scenario's net loads or, on a feeder, of its districts' needs, whose limit is 0."""
    net_loads = scenario.net_loads
    limits_kw = {each.name: each.import_limit_kw for each in scenario.districts}
    if scenario.feeder:
        net_loads = FeederSensitivity(scenario).through_time()
        limits_kw = dict.fromkeys(net_loads, 0.0)
    return Forecaster(net_loads, limits_kw, scenario.forecast, scenario.last_window_end_s)


class Operator:
    """The grid's operator, which draws an episode's requests and their outlooks."""

    def __init__(self, scenario: Scenario) -> None:
        requests = scenario.requests
        self._requests = requests
        firm_s = np.array([[request.firm_s] for request in requests])
        self._known_s = np.minimum(np.arange(scenario.steps + 1) * scenario.step_s, firm_s)  # (Q, steps + 1)
        self._known_s[:, -1:] = firm_s
        self.shape: tuple[int, ...] = self._known_s.shape
        lead_s = np.minimum(firm_s, [[np.inf if r.outlook_s is None else r.outlook_s] for r in requests])
        revised_s = np.maximum(self._known_s - (firm_s - lead_s), 0)
        known = np.divide(revised_s, lead_s, out=(self._known_s >= firm_s).astype(float), where=lead_s > 0)
        self._ranges = _Ranges(requests, known)
        self.most_kwh = float(self._ranges.high_kwh.max())

        self._forecast = [index for index, request in enumerate(requests) if request.energy_kwh == "forecast"]
        if self._forecast:
            self._calendar = calendar_of(scenario)
            self._forecaster = forecaster_of(scenario)
        for index in self._forecast:
            most_kwh = self._forecaster.most_kwh(requests[index].district, requests[index].window_s)
            self.most_kwh = max(self.most_kwh, most_kwh)

    def draw_outlooks(self, rng: draws.Source, purpose: int | Ints = TRAINING) -> Floats:
        """Each request's outlook at the start of each step and at the end, (Q, steps + 1), in each world.

        From the time that a request is firm, its outlook is the request.
        """
        start = rng.random(())
        outlooks_kwh = self._ranges.draw_outlooks(rng)
        for index in self._forecast:
            request = self._requests[index]
            for world in np.ndindex(start.shape):
                start_s = self._calendar.start(float(start[world]), int(np.asarray(purpose)[world]))
                outlooks_kwh[world][index] = self._forecaster.outlook_kwh(
                    request.district, start_s, self._known_s[index], request.deadline_s, request.window_s
                )
        return outlooks_kwh


class _Ranges:
    """Requests drawn from a range. The outlook is their mean given what is known, so it has no drift.

    Two Brownian motions W and W' run for a unit of time while a request becomes firm. The request is
    low + (high − low) Φ(W(1)), which is uniform, if W'(1) > −Φ⁻¹(chance), and else 0.
    """

    def __init__(self, requests: Sequence[Request], known: Floats) -> None:
        """Prepare the draws. `known` (Q, steps + 1) is the share of that time which has passed."""
        energies = [0.0 if each.energy_kwh == "forecast" else each.energy_kwh for each in requests]
        self._low_kwh, self.high_kwh = np.hsplit(np.array([np.broadcast_to(kwh, 2) for kwh in energies]), 2)
        self._threshold = -ndtri([[request.chance] for request in requests])
        self._step_size = np.sqrt(np.diff(known, prepend=0))
        self._size_spread = np.sqrt(2 - known)
        self._occurs_spread = np.sqrt(1 - known + 1e-300)

    def draw_outlooks(self, rng: draws.Source) -> Floats:
        motions = (self._step_size * draws.normal(rng, (2, *self._step_size.shape))).cumsum(axis=-1)
        size, occurs = motions[..., 0, :, :], motions[..., 1, :, :]
        size_kwh = self._low_kwh + (self.high_kwh - self._low_kwh) * ndtr(size / self._size_spread)
        return np.asarray(size_kwh * ndtr((occurs - self._threshold) / self._occurs_spread))
