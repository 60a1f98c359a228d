"""An observation as kernels know it: writing it from a world, and reading it for a policy."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..fleet.navigator import Navigator, Roads, estimate
from ..fleet.vehicles import NONE, PLUGGED, STATUSES, STRANDED, TAKING_ORDERS, WITH_CUSTOMER
from ..grid.settlement import offer_kwh
from ..jit import kernel, prefetch
from ..simulation.world import World


class Observation(NamedTuple):
    time_s: Floats  # (1,)
    request_kwh: Floats  # (Q,)
    secured_kwh: Floats
    firm_in_s: Floats
    due_in_s: Floats
    window_s: Floats
    mobility_kwh: Floats  # (V,)
    grid_kwh: Floats
    free_in_s: Floats
    booked_in_s: Floats
    called_out: Floats
    status: Floats  # (V, 6)
    target: Floats  # (V, S)
    eta_s: Floats
    free_flow_eta_s: Floats
    eta_kwh: Floats
    free_plugs: Floats  # (S,)
    plug_free_in_s: Floats
    power_kw: Floats
    serves: Floats  # (S, Q)


class ObservationCaps(NamedTuple):
    """The values that stand for "never" and "unlimited". Each lies above every value that could matter."""

    time_s: float
    eta_kwh: float
    plugs: float
    power_kw: float


@kernel
def observe(
    roads: Roads, free_flow: Navigator, caps: ObservationCaps, world: World, out: Observation
) -> None:
    now_s = world.clock[0].now_s
    out.time_s[0] = now_s
    observe_requests(world, now_s, out)
    _observe_stations(caps, world, now_s, out)
    for index, vehicle in enumerate(world.vehicles):
        free_s = _free_s(vehicle)
        later = world.vehicles[min(index + 1, len(world.vehicles) - 1)]
        out.mobility_kwh[index], out.grid_kwh[index] = vehicle.mobility_kwh, vehicle.grid_kwh
        out.free_in_s[index] = _time_until(free_s, now_s, caps.time_s)
        out.booked_in_s[index] = _time_until(vehicle.booked_s, now_s, caps.time_s)
        out.called_out[index] = vehicle.called_out
        for status in range(len(STATUSES)):
            out.status[index, status] = status == vehicle.status
        for station in range(len(world.stations)):
            prefetch(world.navigator.trees[station], later.node)  # on a large map, each is a cache miss
            prefetch(free_flow.trees[station], later.node)
            eta_s = eta_kwh = free_flow_s = np.inf
            if free_s < np.inf or vehicle.status == PLUGGED:
                eta_s, eta_kwh = estimate(roads, world.navigator, vehicle, station, now_s)
                free_flow_s, _ = estimate(roads, free_flow, vehicle, station, now_s)
            out.target[index, station] = station == vehicle.target
            out.eta_s[index, station] = min(eta_s, caps.time_s)
            out.free_flow_eta_s[index, station] = min(free_flow_s, caps.time_s)
            out.eta_kwh[index, station] = min(eta_kwh, caps.eta_kwh)


@kernel
def observe_requests(world: Any, now_s: float, out: Any) -> None:
    """Observe the requests, and which stations serve them, in a world of either kind."""
    for index, request in enumerate(world.requests):
        out.request_kwh[index] = world.outlooks_kwh[index, world.clock[0].step]
        out.secured_kwh[index] = min(request.offered_kwh, request.energy_kwh)
        out.firm_in_s[index] = _time_until(request.firm_s, now_s, np.inf)
        out.due_in_s[index] = _time_until(request.deadline_s, now_s, np.inf)
        out.window_s[index] = request.window_end_s - request.deadline_s
        for row, station in enumerate(world.stations):
            out.serves[row, index] = station.district == request.district


@kernel
def _observe_stations(caps: ObservationCaps, world: World, now_s: float, out: Observation) -> None:
    for index, station in enumerate(world.stations):
        out.free_plugs[index] = min(station.plugs - station.plugs_in_use, caps.plugs)
        out.plug_free_in_s[index] = 0.0 if station.plugs_in_use < station.plugs else caps.time_s
        out.power_kw[index] = min(station.power_kw, caps.power_kw)
    for vehicle in world.vehicles:
        if vehicle.status == PLUGGED:
            soonest_s = out.plug_free_in_s[vehicle.target]
            out.plug_free_in_s[vehicle.target] = _time_until(vehicle.free_s, now_s, soonest_s)


@kernel
def _free_s(vehicle: Record) -> float:
    """The time from which the vehicle takes orders."""
    if vehicle.status in (PLUGGED, WITH_CUSTOMER):
        return float(vehicle.free_s) if vehicle.free_s < vehicle.booked_s else np.inf
    return np.inf if vehicle.status == STRANDED else 0.0


@kernel
def _time_until(time_s: float, now_s: float, ceiling_s: float) -> float:
    return min(max(time_s - now_s, 0.0), ceiling_s)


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
def flagged(flags: Floats) -> int:
    """The index of the flag that is set, or `NONE`."""
    for index in range(len(flags)):
        if flags[index]:
            return index
    return NONE


@kernel
def argmin(values: Floats) -> int:
    """The index of the first least value."""
    least = 0
    for index in range(len(values)):
        if values[index] < values[least]:
            least = index
    return least


@kernel
def observed_offer_kwh(obs: Observation, grid_kwh: float, vehicle: int, station: int, request: int) -> float:
    due_s = obs.due_in_s[request]
    end_s = due_s + obs.window_s[request]
    return offer_kwh(grid_kwh, obs.power_kw[station], due_s, end_s, obs.booked_in_s[vehicle])


@kernel
def squash(value: float, scale: float) -> float:
    """An amount as a number between −1 and 1, which is a half at `scale`."""
    return value / (scale + abs(value))
