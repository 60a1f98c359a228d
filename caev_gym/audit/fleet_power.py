"""The power that a fleet draws and feeds in at each station, through an episode."""

from typing import Any

import numpy as np

from ..arrays import Floats, Records, record_type
from ..grid.calendar import audited_s
from ..scenario.model import Scenario
from ..tables.clock import HOUR_S

SPELL = record_type(station=np.int64, from_s=np.float64, until_s=np.float64, kwh=np.float64)  # drawn evenly


class PowerMeter:
    """Call `read` after the reset and after each step. Feeding in counts as a negative draw."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._spells = scenario, list[tuple[int, float, float, float]]()
        self._now_s, self._drawn_kwh = 0.0, np.zeros(len(scenario.stations))
        self._gave_from_s = np.full(scenario.fleet.size, -np.inf)

    def read(self, world: Any) -> None:
        vehicles, now_s = world.vehicles, float(world.clock["now_s"][0])
        for vehicle in vehicles[(vehicles["gave_kwh"] > 0) & (vehicles["gave_from_s"] > self._gave_from_s)]:
            self._spells.append(
                (vehicle["gave_at"], vehicle["gave_from_s"], vehicle["gave_until_s"], -vehicle["gave_kwh"])
            )
        drawn_kwh = world.stations["drawn_kwh"] - self._drawn_kwh
        self._spells += [(at, self._now_s, now_s, drawn_kwh[at]) for at in np.flatnonzero(drawn_kwh).tolist()]
        self._now_s, self._drawn_kwh = now_s, world.stations["drawn_kwh"].copy()
        self._gave_from_s = np.where(vehicles["gave_kwh"] > 0, vehicles["gave_from_s"], -np.inf)

    def spells(self) -> Records:
        """Outside a working day, each station evenly buys back what it gave, after the last window."""
        spells, scenario = np.array(self._spells, SPELL), self._scenario
        if scenario.day or audited_s(scenario) == scenario.last_window_end_s:
            return spells
        recharging = np.zeros(len(scenario.stations), SPELL)
        recharging["station"] = np.arange(len(recharging))
        recharging["kwh"] = -np.bincount(spells["station"], spells["kwh"], len(recharging))
        recharging["from_s"], recharging["until_s"] = scenario.last_window_end_s, audited_s(scenario)
        return np.concatenate([spells, recharging])


def power_kw(spells: Records, edges_s: Floats, stations: int) -> Floats:
    """(spans, S) between the edges, which include both ends of every spell."""
    kw = HOUR_S * spells["kwh"] / (spells["until_s"] - spells["from_s"])
    steps_kw = np.zeros((len(edges_s), stations))
    np.add.at(steps_kw, (np.searchsorted(edges_s, spells["from_s"]), spells["station"]), kw)
    np.add.at(steps_kw, (np.searchsorted(edges_s, spells["until_s"]), spells["station"]), -kw)
    return np.asarray(steps_kw.cumsum(axis=0)[:-1].round(6))
