"""The matching's own numbers, chosen on training seeds.

Observed times are widened to float64 first. In float32, processors disagree on `exp` and `log` in the seventh
digit, which is enough to change a plan.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from caev_gym.arrays import Bools, Floats
from caev_gym.scenario.model import Scenario
from caev_gym.scenario.traffic import CAR_BY_CAR_MODELS
from caev_gym.units import HOUR_S

QUICK_MOVES = 5  # in place of `Tuning.moves`, where training needs many plans


@dataclass(frozen=True)
class Tuning:
    """The numbers of the matching, and its model of how long a trip really takes."""

    # A trip's delay is the logarithm of its real time over its estimate. It has a logistic error, and
    # an exponential one if it meets an incident.
    trip_factor: float = 1.0  # on the estimate
    delay_scale: float = 0.1
    jam_scale: float = 0.0  # added to that, times the squared share of the estimate that is spent waiting
    incidents_per_s: float = 0.0  # that a moving vehicle meets
    incident_delay: float = 0.085
    least_chance: float = 0.05  # of arriving in time, for a trip to be considered

    # A vehicle leaves at the last step that keeps its risk of being late at this, and its spare time.
    late_risk: float = 0.01
    outlook_spare_s: float = 5.0
    firm_spare_s: float = 300.0

    moves: int = 60  # of annealing, for each pair of a vehicle and a request
    most_moves: int = 100_000

    energy_margin: float = 0.01  # share of a trip's energy
    spread_factor: float = 1.0  # of the outlook's standard deviation
    deferred_cost: float = 0.7  # share of a trip's cost that counts if it can wait until the request is firm
    discount_per_h: float = 0.1  # of a request's worth, so that the nearer of two equal ones wins
    loyalty_kwh: float = 0.05  # what a change of station has to gain

    def on_time_chance(self, trip_s: Floats, free_flow_s: Floats, left_s: Floats) -> Floats:
        """The chance that a trip with this estimate takes no longer than the time left."""
        scale = self._scale(trip_s, free_flow_s)
        trip_s = self.trip_factor * np.clip(trip_s, 1e-6, 1e9, dtype=float)
        room = np.log(np.maximum(left_s, 1e-9) / trip_s)
        chance = (1 + np.tanh(room / (2 * scale))) / 2
        chance *= 1 - self._incident_chance(trip_s) * np.exp(-np.maximum(room, 0) / self.incident_delay)
        return np.where(chance < self.least_chance, 0.0, chance)

    def sampled_trip_s(self, trip_s: Floats, free_flow_s: Floats, delay: Floats, incident: Floats) -> Floats:
        """Real times of trips with these estimates, for two uniform draws in (0, 1)."""
        scale = self._scale(trip_s, free_flow_s)
        usual_s = self.trip_factor * trip_s.astype(float)
        struck = self.incident_delay * np.log(np.maximum(self._incident_chance(usual_s) / incident, 1))
        return np.asarray(usual_s * np.exp(scale * np.log(delay / (1 - delay)) + struck))

    def lead_s(self, trip_s: Floats, free_flow_s: Floats, firm: Bools | np.bool_) -> Floats:
        """How long before the deadline a vehicle should be under way."""
        scale = self._scale(trip_s, free_flow_s)
        trip_s = self.trip_factor * np.minimum(trip_s, 1e9, dtype=float)
        incident = self.incident_delay * np.log(np.maximum(self._incident_chance(trip_s) / self.late_risk, 1))
        safe_s = trip_s * np.exp(incident - scale * math.log(self.late_risk))
        return np.asarray(safe_s + np.where(firm, self.firm_spare_s, self.outlook_spare_s))

    def _scale(self, trip_s: Floats, free_flow_s: Floats) -> Floats | float:
        if not self.jam_scale:
            return self.delay_scale
        waiting_share = 1 - np.minimum(1.0, free_flow_s / np.maximum(trip_s, 1e-6))
        return np.asarray(self.delay_scale + self.jam_scale * waiting_share**2)

    def _incident_chance(self, trip_s: Floats) -> Floats:
        return np.asarray(-np.expm1(-self.incidents_per_s * trip_s))


# `python -m tools.tune` finds these. Their incidents stand for any jam that is still to come.
CAR_BY_CAR = Tuning(
    trip_factor=0.96,
    delay_scale=0.03,
    jam_scale=0.5,
    incidents_per_s=0.001,
    incident_delay=0.147,
    late_risk=0.1,
    outlook_spare_s=20.0,
    energy_margin=0.06,  # a vehicle drives faster, and so spends more, than a link's mean speed suggests
)


def tuning_for(scenario: Scenario) -> Tuning:
    """The numbers that suit a scenario's traffic model.

    Present speeds predict `spillback` well, since it starts warmed up and only incidents disturb it.
    """
    traffic = scenario.traffic
    if traffic.model in CAR_BY_CAR_MODELS:
        return CAR_BY_CAR
    met_share = min(1.0, 2 / math.sqrt(scenario.network.link_count))  # of the map's incidents
    tuning = Tuning(incidents_per_s=met_share * traffic.incidents.per_hour / HOUR_S)
    return replace(tuning, delay_scale=0.004, energy_margin=0.002) if traffic.model == "spillback" else tuning
