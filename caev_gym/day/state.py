"""What is constant in a working day, and what changes."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..simulation.world import METRICS as DISPATCH_METRICS
from .travel import Travel

CLOCK = record_type(
    step=np.int64,
    now_s=np.float64,
    first_rider=np.int64,  # those before it have been taken or have given up
    next_rider=np.int64,  # the first who has yet to ask
)

_DISPATCH_ONLY = ("dispatched", "called_back", "punctual")
METRICS = record_type(
    **{
        name: DISPATCH_METRICS[name].type
        for name in DISPATCH_METRICS.names or ()
        if name not in _DISPATCH_ONLY
    },
    rides_requested=np.int64,
    rides_served=np.int64,
)

# The terms of the score, each with its sign.
TERMS = ("fares", "grid_payments", "driving", "electricity", "wear", "penalties", "stored_energy")
ACCOUNTS = record_type(**dict.fromkeys(TERMS, np.float64), bought_kwh=np.float64, rides_lost=np.int64)

# The lists of available vehicles, while riders are matched.
PLACE = record_type(first_vehicle=np.int32, next_place=np.int32)


class Rates(NamedTuple):
    """The prices that hold all day."""

    fare: float
    fare_per_km: float
    driving_per_km: float
    wear_per_kwh: float
    grid_per_kwh: float
    missed_request: float


class DayRules(NamedTuple):
    """All that is constant in a working day."""

    travel: Travel
    rates: Rates
    step_s: float
    patience_s: float
    mobility_capacity_kwh: float
    grid_capacity_kwh: float
    charging_efficiency: float
    nearest_station: Ints  # (Z,)
    expected_rides: Floats  # (steps + 1, S) in the next half-hour, in the zones that each is nearest to


class DayWorld(NamedTuple):
    """All that changes in one working day, or in many along a first axis."""

    clock: Records  # (1,)
    metrics: Records  # (1,) totals so far
    accounts: Records  # (1,)
    vehicles: Records  # (V,)
    riders: Records  # in order of time
    stations: Records  # (S,)
    requests: Records  # (Q,)
    outlooks_kwh: Floats  # (Q, steps + 1)
    price_per_kwh: Floats  # (H,)
    places: Records  # (P,)
    drawn_kwh: Floats  # (minutes, S) by charging, for the audit; it has no rows without a feeder
    headroom_kw: Floats  # (periods + 1, ahead, D) as forecast in each; no rows if charging is unlimited
    spare_kw: Floats  # (ahead, D) room for `write_headroom`
    chargers: Ints  # (V,) the vehicles that charge, in their turn
