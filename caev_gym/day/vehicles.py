"""A vehicle in a working day: its state, and setting out on a drive."""

import numpy as np

from ..arrays import Record, record_type
from ..fleet.vehicles import VEHICLE
from ..jit import kernel
from .travel import Travel, hour_of, real_time_s

# The first six have the codes of `Dispatch-v0`, by which requests are settled.
STATUSES = (
    *("available", "driving to a station", "holding for the grid", "supplying the grid"),
    *("with a rider", "stranded", "fetching a rider", "waiting for a plug", "charging"),
)
AVAILABLE, DRIVING, HOLDING, SUPPLYING, WITH_RIDER, STRANDED, FETCHING, QUEUING, CHARGING = range(9)

TASKS = ("wait for rides", "charge the mobility part", "charge the grid part", "hold for the grid")
TAKE_RIDES, CHARGE_MOBILITY, CHARGE_GRID, HOLD = range(len(TASKS))

ON_THE_ROAD = 0  # its `link`, since a day does not say which
_ROUNDING_KWH = 1e-9

# Its `target` is the station only while its task is to hold there. `free_s` is when its drive really ends.
# The task comes first, or Numba would take this for a subtype of `VEHICLE`, and warn.
DAY_VEHICLE = record_type(
    task=np.int32,
    **{name: VEHICLE[name].type for name in VEHICLE.names or ()},
    station=np.int32,  # of its order, or NONE
    place=np.int32,  # where it is, or where its drive ends
    origin=np.int32,  # these four are of its latest drive
    left_s=np.float64,
    expected_s=np.float64,  # when it should end
    drive_kwh=np.float64,
    rider=np.int32,  # whom it is fetching
    next_available=np.int32,  # at its place, while riders are matched
)


@kernel
def is_driving(status: int) -> bool:
    return status in (DRIVING, WITH_RIDER, FETCHING)


@kernel
def can_afford(needed_kwh: float, mobility_kwh: float) -> bool:
    return needed_kwh <= mobility_kwh + _ROUNDING_KWH


@kernel
def set_out(travel: Travel, seed: int, vehicle: Record, status: int, destination: int, now_s: float) -> None:
    """Begin a drive, and pay for all of it."""
    way = hour_of(travel, now_s), vehicle.place, destination
    vehicle.status = status
    vehicle.link = ON_THE_ROAD
    vehicle.origin = vehicle.place
    vehicle.left_s = now_s
    vehicle.expected_s = now_s + travel.time_s[way]
    vehicle.free_s = now_s + real_time_s(travel, seed, vehicle.place, destination, now_s)
    vehicle.drive_kwh = min(travel.energy_kwh[way], vehicle.mobility_kwh)
    vehicle.mobility_kwh -= vehicle.drive_kwh
    vehicle.used_kwh += vehicle.drive_kwh
    vehicle.driven_km += travel.length_km[vehicle.place, destination]
    vehicle.place = destination
