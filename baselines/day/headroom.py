"""Where and when there is room to charge, on a grid that limits charging."""

from caev_gym.envs.day.observation import DayObservation
from caev_gym.grid.headroom import PERIOD_S
from caev_gym.jit import kernel

from .situation import Constants, Plan
from .tuning import Tuning

_PERIODS_AT_A_PLUG = 2


@kernel
def expect_room(constants: Constants, tuning: Tuning, obs: DayObservation, plan: Plan) -> None:
    """Work out each district's room: its outlook of headroom, but none where a call is firm or likely."""
    for at, headroom_kw in enumerate(obs.headroom_kw):
        for ahead, kw in enumerate(headroom_kw):
            plan.room_kw[constants.district_of_station[at], ahead] = kw
    first_middle_s = PERIOD_S / 2 - obs.time_s[0] % PERIOD_S
    for request, district in enumerate(constants.district_of_request):
        least_kwh = tuning.likely_call_kwh if obs.firm_in_s[request] > 0 else 0.0
        due_s = obs.due_in_s[request]
        if due_s > 0 and obs.request_kwh[request] > least_kwh:
            for ahead in range(plan.room_kw.shape[1]):
                if due_s <= first_middle_s + ahead * PERIOD_S < due_s + obs.window_s[request]:
                    plan.room_kw[district, ahead] = 0.0
    for at, station in enumerate(plan.stations):
        for kw in plan.room_kw[constants.district_of_station[at]]:
            station.scarcity += (kw < obs.power_kw[at]) / plan.room_kw.shape[1]


@kernel
def has_room(
    constants: Constants, tuning: Tuning, obs: DayObservation, plan: Plan, index: int, at: int
) -> bool:
    """Whether a vehicle would get enough power at a station. One that must drive needs it for longer."""
    if not len(obs.headroom_kw):
        return True
    first, end = _periods(obs, plan, index, at)
    room_kw = plan.room_kw[constants.district_of_station[at]]
    last = end - 1 if obs.eta_s[index, at] > 0 else first
    return bool(min(room_kw[first], room_kw[last]) >= tuning.least_power * obs.power_kw[at])


@kernel
def take_room(constants: Constants, obs: DayObservation, plan: Plan, index: int, at: int) -> None:
    """Note that a vehicle is sent to charge at a station."""
    if len(obs.headroom_kw):
        room_kw = plan.room_kw[constants.district_of_station[at]]
        first, end = _periods(obs, plan, index, at)
        for ahead in range(first, end):
            room_kw[ahead] = max(0.0, room_kw[ahead] - obs.power_kw[at])


@kernel
def _periods(obs: DayObservation, plan: Plan, index: int, at: int) -> tuple[int, int]:
    """The periods of the outlook in which a vehicle would charge at a station."""
    arrival_s = obs.time_s[0] % PERIOD_S + obs.free_in_s[index] + obs.eta_s[index, at]
    first = min(int(arrival_s / PERIOD_S), plan.room_kw.shape[1] - _PERIODS_AT_A_PLUG)
    return first, first + _PERIODS_AT_A_PLUG


@kernel
def is_worth_the_energy(
    constants: Constants, tuning: Tuning, obs: DayObservation, plan: Plan, request: int
) -> bool:
    """Whether the fleet has grid energy for a call, after keeping some for larger and so surer ones."""
    scarcity = larger_kwh = 0.0
    for station in plan.stations:
        scarcity += station.scarcity / len(plan.stations)
    for other, due_s in enumerate(obs.due_in_s):
        if due_s > 0:
            larger_kwh += max(0.0, obs.request_kwh[other] - obs.request_kwh[request])
    held_kwh = plan.fleet[0].grid * len(plan.vehicles) * constants.grid_capacity_kwh
    return bool(held_kwh >= tuning.saving * scarcity * larger_kwh)
