"""What the operator expects to ask for, at each step until a request is firm."""

import numpy as np
from scipy.special import ndtr, ndtri

from .. import draws
from ..arrays import Floats
from ..scenario.model import Scenario
from .forecaster import Forecaster


class Operator:
    def __init__(self, scenario: Scenario) -> None:
        self._requests = requests = scenario.requests
        self._firm_s = np.array([[request.firm_s] for request in requests])  # (Q, 1)
        steps = -(-scenario.ticks(scenario.horizon_s) // scenario.ticks(scenario.step_s))
        self._known_s = np.minimum(np.arange(steps + 1) * scenario.step_s, self._firm_s)  # (Q, steps + 1)
        self._known_s[:, -1] = self._firm_s[:, 0]
        self._chance = np.array([[request.chance] for request in requests])

        self._forecast = [index for index, request in enumerate(requests) if request.energy_kwh == "forecast"]
        spans = [
            np.broadcast_to(0.0 if request.energy_kwh == "forecast" else request.energy_kwh, 2)
            for request in requests
        ]
        self._low_kwh, self._high_kwh = np.hsplit(np.array(spans), 2)
        self.most_kwh = float(self._high_kwh.max())
        if self._forecast:
            self._forecaster = Forecaster(
                scenario.net_loads,
                scenario.districts,
                scenario.forecast,
                horizon_s=max(request.window_end_s for request in requests),
            )
        for index in self._forecast:
            most_kwh = self._forecaster.most_kwh(requests[index].district, requests[index].window_s)
            self.most_kwh = max(self.most_kwh, most_kwh)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._known_s.shape

    def draw_outlooks(self, rng: np.random.Generator) -> Floats:
        """Each request's outlook at the start of each step and at the end, (Q, steps + 1).

        From the time that a request is firm, its outlook is the request.
        """
        start = rng.random()
        outlooks_kwh = self._expected_draws(rng)
        for index in self._forecast:
            request = self._requests[index]
            outlooks_kwh[index] = self._forecaster.outlook_kwh(
                request.district,
                self._forecaster.start(start),
                self._known_s[index],
                request.deadline_s,
                request.window_s,
            )
        return outlooks_kwh

    def _expected_draws(self, rng: np.random.Generator) -> Floats:
        """The mean of each request given what is known, so no revision of it can be predicted.

        Two Brownian motions W and W' run from 0 to 1 while the request becomes firm. It is
        low + (high − low) Φ(W(1)), which is uniform, if W'(1) > −Φ⁻¹(chance), and else 0.
        """
        known = np.divide(self._known_s, self._firm_s, out=np.ones(self.shape), where=self._firm_s > 0)
        size, occurs = (np.sqrt(np.diff(known, prepend=0)) * draws.normal(rng, (2, *self.shape))).cumsum(
            axis=2
        )
        size_kwh = self._low_kwh + (self._high_kwh - self._low_kwh) * ndtr(size / np.sqrt(2 - known))
        return np.asarray(size_kwh * ndtr((occurs + ndtri(self._chance)) / np.sqrt(1 - known + 1e-300)))
