"""What a fleet drew and fed in at each station: a working day's real charging, or an assumed recharging."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Records, record_type
from ..grid.headroom import PERIOD_S, Headroom
from ..scenario.model import Kind, Scenario
from ..simulation.compiled_scenario import kept_compilation
from ..units import DAY_S, HOUR_S, MINUTE_S

# Energy that a station draws evenly. Feeding in counts as a negative draw.
POWER_INTERVAL = record_type(station=np.int64, from_s=np.float64, until_s=np.float64, kwh=np.float64)
_ROUNDING = 1e-9


class FleetPower(NamedTuple):
    """All that a fleet drew and fed in, and the times over which that is judged."""

    intervals: Records
    end_s: float  # how long the grid feels the episode
    reach_s: tuple[float, float]  # from when until when the fleet could have helped
    is_played: bool = False  # whether the episode played the charging; if not, it is assumed
    recharge_s: float = 0.0  # how long an assumed recharging took, from the end of that reach
    unrecharged_kwh: float = 0.0  # what it found no headroom for

    def stations_kw(self, edges_s: Floats, stations: int) -> Floats:
        """Each station's power, (spans, S), between edges that include both ends of every interval."""
        each = self.intervals
        kw = HOUR_S * each["kwh"] / (each["until_s"] - each["from_s"])
        steps_kw = np.zeros((len(edges_s), stations))
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["from_s"]), each["station"]), kw)
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["until_s"]), each["station"]), -kw)
        return np.asarray(steps_kw.cumsum(axis=0)[:-1].round(6))


def fleet_power(scenario: Scenario, world: Any, start_s: int, fed_in: Records) -> FleetPower:
    """What a finished episode fed in, and the charging that goes with it."""
    return _WITH_CHARGING[scenario.kind](scenario, world, start_s, fed_in)


def _with_real_charging(scenario: Scenario, world: Any, start_s: int, fed_in: Records) -> FleetPower:
    """Add what each station drew in each minute of a working day."""
    minutes, stations = np.nonzero(world.drawn_kwh)
    columns = stations, MINUTE_S * minutes, MINUTE_S * (minutes + 1), world.drawn_kwh[minutes, stations]
    intervals = np.concatenate([fed_in, np.rec.fromarrays(columns, POWER_INTERVAL)])
    return FleetPower(intervals, scenario.horizon_s, (0.0, scenario.horizon_s), is_played=True)


def _with_assumed_charging(scenario: Scenario, world: Any, start_s: int, fed_in: Records) -> FleetPower:
    """Have each station buy back what it gave after the last window: evenly, or as the headroom allows."""
    assert scenario.feeder
    even_s = scenario.feeder.recharge_s
    from_s = scenario.last_window_end_s
    reach_s = world.requests["deadline_s"].min(), from_s
    if not even_s:
        return FleetPower(fed_in, from_s, reach_s)
    given_kwh = -np.bincount(fed_in["station"], fed_in["kwh"], len(scenario.stations))
    edges_s, headroom_kw = _headroom_for_recharging(scenario, start_s, world.stations["district"].max() + 1)
    charging = []
    end_s = from_s + even_s
    recharged_s = from_s
    unrecharged_kwh = 0.0
    for district, limit_kw in enumerate(headroom_kw.T):
        stations = np.flatnonzero(world.stations["district"] == district)
        owed_kwh = given_kwh[stations].sum()
        recharge = _buy_back(owed_kwh, even_s, edges_s, limit_kw)
        for *span_s, share in recharge.spans:
            charging += [(station, *span_s, share * given_kwh[station]) for station in stations]
        recharged_s = max(recharged_s, recharge.end_s)
        unrecharged_kwh += recharge.left * owed_kwh
        # So that all policies are judged over the same time, it lasts as if every request had been met.
        asked_kwh = world.requests["energy_kwh"][world.requests["district"] == district].sum()
        end_s = max(end_s, recharged_s, _buy_back(asked_kwh, even_s, edges_s, limit_kw).end_s)
    intervals = np.concatenate([fed_in, np.array(charging, POWER_INTERVAL)])
    return FleetPower(
        intervals, end_s, reach_s, recharge_s=recharged_s - from_s, unrecharged_kwh=unrecharged_kwh
    )


def _headroom_for_recharging(scenario: Scenario, start_s: int, districts: int) -> tuple[Floats, Floats]:
    """The edges of the spans in the day after the last window, and the headroom in each: (spans, D)."""
    from_s = scenario.last_window_end_s
    if not scenario.limits_charging:
        return np.array([from_s, from_s + DAY_S]), np.full((1, districts), np.inf)
    first = int(from_s // PERIOD_S)
    starts_s = PERIOD_S * np.arange(first, first + DAY_S // PERIOD_S + 2)
    edges_s = np.unique(starts_s.clip(from_s, from_s + DAY_S))
    outlooks_kw = kept_compilation(Headroom, scenario).outlooks_kw(start_s, first + len(edges_s) - 1)
    return edges_s, outlooks_kw[first:, 0].astype(float)


class _Recharge(NamedTuple):
    spans: list[tuple[float, float, float]]  # from, until, and the share of the energy that is bought in it
    end_s: float
    left: float  # the share that no span had room for


def _buy_back(kwh: float, even_s: float, edges_s: Floats, limit_kw: Floats) -> _Recharge:
    """Buy energy at the pace that would take `even_s`, or slower in a span whose limit is lower."""
    if not kwh:
        return _Recharge([], edges_s[0], 0.0)
    spans: list[tuple[float, float, float]] = []
    left = 1.0
    for from_s, until_s, kw in zip(edges_s, edges_s[1:], limit_kw, strict=False):
        if kw > 0:
            whole_s = max(even_s, HOUR_S * kwh / kw)  # for all the energy, at this span's pace
            share = (until_s - from_s) / whole_s
            if share > left - _ROUNDING:
                end_s = min(until_s, from_s + left * whole_s)
                return _Recharge([*spans, (from_s, end_s, left)], end_s, 0.0)
            spans.append((from_s, until_s, share))
            left -= share
    return _Recharge(spans, edges_s[-1], left)


_WITH_CHARGING: dict[Kind, Callable[[Scenario, Any, int, Records], FleetPower]] = {
    "dispatch": _with_assumed_charging,
    "day": _with_real_charging,
}
