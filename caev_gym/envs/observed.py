"""Reading an observation inside a kernel."""

from ..fleet.vehicles import NONE, TAKING_ORDERS
from ..grid.settlement import offer_kwh
from ..jit import kernel
from .observation import Observation


@kernel
def next_request(obs: Observation, station: int) -> int:
    """The request with the next deadline in the station's district, or `NONE`."""
    first = NONE
    for request, due_s in enumerate(obs.due_in_s):
        if obs.serves[station, request] > 0 and due_s > 0 and (first == NONE or due_s < obs.due_in_s[first]):
            first = request
    return first


@kernel
def vehicle_takes_orders(obs: Observation, vehicle: int) -> bool:
    is_free = False
    for status in TAKING_ORDERS:
        is_free |= obs.status[vehicle, status] > 0
    return is_free


@kernel
def target_of(obs: Observation, vehicle: int) -> int:
    for station, is_target in enumerate(obs.target[vehicle]):
        if is_target:
            return station
    return NONE


@kernel
def observed_offer_kwh(obs: Observation, grid_kwh: float, vehicle: int, station: int, request: int) -> float:
    due_s = obs.due_in_s[request]
    end_s = due_s + obs.window_s[request]
    return offer_kwh(grid_kwh, obs.power_kw[station], due_s, end_s, obs.booked_in_s[vehicle])


@kernel
def squash(value: float, scale: float) -> float:
    """An amount as a number between −1 and 1, which is a half at `scale`."""
    return value / (scale + abs(value))
