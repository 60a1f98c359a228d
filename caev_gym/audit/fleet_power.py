"""The power that a fleet draws and feeds in at each station, through an episode."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Records, record_type
from ..scenario.model import Kind, Scenario
from ..units import HOUR_S, MINUTE_S

# Energy that a station draws evenly. Feeding in counts as a negative draw.
POWER_INTERVAL = record_type(station=np.int64, from_s=np.float64, until_s=np.float64, kwh=np.float64)


class FleetPower(NamedTuple):
    """All that a fleet drew and fed in, and the times over which that is judged."""

    intervals: Records
    end_s: float  # how long the grid feels the episode
    reach_s: tuple[float, float]  # from when until when the fleet could have helped

    def stations_kw(self, edges_s: Floats, stations: int) -> Floats:
        """Each station's power, (spans, S), between edges that include both ends of every interval."""
        each = self.intervals
        kw = HOUR_S * each["kwh"] / (each["until_s"] - each["from_s"])
        steps_kw = np.zeros((len(edges_s), stations))
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["from_s"]), each["station"]), kw)
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["until_s"]), each["station"]), -kw)
        return np.asarray(steps_kw.cumsum(axis=0)[:-1].round(6))


class PowerMeter:
    """Notes what the vehicles feed in. Call `read` after the reset and after each step."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._fed_in: list[tuple[int, float, float, float]] = []
        self._gave_from_s = np.full(scenario.fleet.size, -np.inf)

    def read(self, world: Any) -> None:
        vehicles = world.vehicles
        for vehicle in vehicles[(vehicles["gave_kwh"] > 0) & (vehicles["gave_from_s"] > self._gave_from_s)]:
            self._fed_in.append(
                (vehicle["gave_at"], vehicle["gave_from_s"], vehicle["gave_until_s"], -vehicle["gave_kwh"])
            )
        self._gave_from_s = np.where(vehicles["gave_kwh"] > 0, vehicles["gave_from_s"], -np.inf)

    def fleet_power(self, world: Any) -> FleetPower:
        """What was fed in, together with the charging, given the world at the episode's end."""
        fed_in = np.array(self._fed_in, POWER_INTERVAL)
        return _WITH_CHARGING[self._scenario.kind](self._scenario, world, fed_in)


def _with_assumed_charging(scenario: Scenario, world: Any, fed_in: Records) -> FleetPower:
    """Have each station evenly buy back what it gave, after the last window."""
    assert scenario.feeder
    from_s = scenario.last_window_end_s
    end_s = from_s + scenario.feeder.recharge_s
    kwh = -np.bincount(fed_in["station"], fed_in["kwh"], len(scenario.stations))
    charging = [(station, from_s, end_s, each) for station, each in enumerate(kwh) if end_s > from_s]
    intervals = np.concatenate([fed_in, np.array(charging, POWER_INTERVAL)])
    return FleetPower(intervals, end_s, (world.requests["deadline_s"].min(), from_s))


def _with_real_charging(scenario: Scenario, world: Any, fed_in: Records) -> FleetPower:
    """Add what each station drew in each minute of a working day."""
    minutes, stations = np.nonzero(world.drawn_kwh)
    columns = stations, MINUTE_S * minutes, MINUTE_S * (minutes + 1), world.drawn_kwh[minutes, stations]
    intervals = np.concatenate([fed_in, np.rec.fromarrays(columns, POWER_INTERVAL)])
    return FleetPower(intervals, scenario.horizon_s, (0.0, scenario.horizon_s))


_WITH_CHARGING: dict[Kind, Callable[[Scenario, Any, Records], FleetPower]] = {
    "dispatch": _with_assumed_charging,
    "day": _with_real_charging,
}
