"""The matching's own numbers, chosen on training seeds."""

from dataclasses import dataclass

import numpy as np

from caev_gym.arrays import Floats


@dataclass(frozen=True)
class Tuning:
    # The logarithm of a trip's real time over its estimate is taken to be logistic.
    delay_mean: float = 0.0
    delay_scale: float = 0.03
    least_chance: float = 0.05  # of arriving in time, for a trip to be considered

    # A vehicle leaves at the last step that gives it `factor` × its estimate + `spare_s`.
    firm_factor: float = 2.0
    firm_spare_s: float = 200.0
    outlook_factor: float = 1.2
    outlook_spare_s: float = 20.0

    energy_margin: float = 0.02  # share of a trip's energy
    spread_factor: float = 1.0  # of the outlook's standard deviation
    need_factor: float = 1.0  # of the outlook itself
    deferred_cost: float = 0.7  # share of a call-out that counts if it can wait until the request is firm
    discount_per_h: float = 0.1  # of a request's worth, so that the nearer of two equal ones wins
    loyalty_kwh: float = 0.05  # what a change of station has to gain

    def on_time_chance(self, trip_s: Floats, left_s: Floats) -> Floats:
        """The chance that a trip with this estimate takes no longer than the time left."""
        with np.errstate(divide="ignore", over="ignore"):
            odds = (np.maximum(left_s, 0) / (trip_s + 1e-9) * np.exp(-self.delay_mean)) ** (
                -1 / self.delay_scale
            )
        chance = 1 / (1 + odds)
        return np.where(chance < self.least_chance, 0.0, chance)

    def lead_s(self, trip_s: Floats, firm: Floats) -> Floats:
        """How long before the deadline a vehicle should be under way."""
        return np.where(
            firm,
            self.firm_factor * trip_s + self.firm_spare_s,
            self.outlook_factor * trip_s + self.outlook_spare_s,
        )
