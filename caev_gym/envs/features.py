"""The features of one vehicle's trip to one station. `Sequential-v1` shows some, and `learned-v2` reads all.

Each feature is a measurement or a sum of measurements, and none is a dispatcher's advice. Sums leave out the
vehicle itself. A change to a feature or to their order needs a new environment and a new model format.
"""

from typing import NamedTuple

from ..fleet.vehicles import NONE
from ..jit import kernel
from .observation import Observation, observed_offer_kwh, squash
from .turns import Tallies, in_time, quick_and_slow_s


class Features(NamedTuple):
    # The vehicle
    has_station: float
    is_called_out: float
    grid_energy: float
    later_use: float  # what it could offer to requests after this one's window
    # Its trip
    is_present_station: float
    is_present_request: float
    offer: float
    offered_share: float  # of its grid energy
    trip_time_fine: float
    trip_time: float
    waiting_share: float  # of the trip, beyond free flow
    detour: float  # beyond the trip to the request's nearest station
    in_time: float
    slack_share: float  # the time to spare at the deadline, over the trip's
    slack: float
    slack_if_slow: float
    slack_when_firm: float  # if it leaves once the request is firm
    trip_energy: float
    energy_share: float  # of its mobility energy
    # The station
    plugs_left: float  # after all claims
    plugs_left_by_asked: float  # after those of the vehicles that have had their turn
    # The request
    is_firm: float
    firm_in_fine: float
    firm_in: float
    due_in_fine: float
    due_in: float
    notice: float  # from the time that it is firm to its deadline
    need_fine: float  # the outlook, less what is secured
    need: float
    gap_fine: float  # the need, less the claims that arrive in time
    gap_medium: float
    gap: float
    gap_after: float  # with this vehicle too
    gap_if_quick: float
    gap_if_slow_fine: float
    gap_if_slow: float
    gap_after_if_slow: float
    gap_by_asked_fine: float
    gap_by_asked: float
    idle_supply: float  # the sums of the same names in `turns.REQUEST`
    idle_supply_when_firm: float
    called_out_supply: float
    diverted_supply: float
    diverted_supply_when_firm: float
    surplus: float  # the idle supply, less the gap
    surplus_next_step: float
    surplus_when_firm: float
    unasked_surplus: float  # the unasked supply, less the gap that the asked vehicles leave
    unasked_surplus_when_firm: float
    # The other requests
    rival_need: float  # of those whose windows overlap this one's
    rival_gap: float
    later_need: float  # of those after its window
    later_need_here: float  # in the same district
    fleet_surplus: float  # the fleet's grid energy, less this need and the rivals'
    fleet_surplus_after_all: float


FEATURES = len(Features._fields)


@kernel
def grid_energy(grid_kwh: float) -> float:
    return 2 * squash(grid_kwh, 12) - 1


@kernel
def features_of(obs: Observation, tallies: Tallies, vehicle: int, index: int) -> Features:
    """The features of the vehicle's trip to station `index`."""
    own, station = tallies.vehicles[vehicle], tallies.stations[index]
    request, reach = tallies.requests[station.request], tallies.reach[vehicle, station.request]
    due_s, firm_s = obs.due_in_s[station.request], obs.firm_in_s[station.request]
    eta_s = obs.eta_s[vehicle, index]
    _, slow_s = quick_and_slow_s(obs, vehicle, index)
    offer_kwh = observed_offer_kwh(obs, own.grid_kwh, vehicle, index, station.request)
    need, gap = request.need_kwh, request.need_kwh - request.usual_kwh
    slow_gap, asked_gap = need - request.slow_kwh, need - request.asked_kwh

    rival_need = rival_gap = later_need = later_need_here = later_use = fleet_kwh = 0.0
    for column, other in enumerate(tallies.requests):
        if obs.due_in_s[column] > due_s + obs.window_s[station.request]:
            later_need += other.need_kwh
            later_need_here += other.need_kwh * obs.serves[index, column]
            later_use += min(other.need_kwh, tallies.reach[vehicle, column].offer_kwh)
        elif column != station.request:
            rival_need += other.need_kwh
            rival_gap += max(0.0, other.need_kwh - other.usual_kwh)
    for other, each in enumerate(tallies.vehicles):
        fleet_kwh += each.grid_kwh * (obs.booked_in_s[other] > due_s)

    return Features(
        has_station=1.0 * (own.target != NONE),
        is_called_out=1.0 * (obs.called_out[vehicle] > 0),
        grid_energy=grid_energy(own.grid_kwh),
        later_use=squash(later_use, 15),
        is_present_station=1.0 * (own.target == index),
        is_present_request=1.0 * (own.target != NONE) * (obs.serves[own.target, station.request] > 0),
        offer=4 * squash(offer_kwh, 12) - 2,
        offered_share=offer_kwh / (own.grid_kwh + 1e-6),
        trip_time_fine=squash(eta_s, 15),
        trip_time=2 * squash(eta_s, 120) - 1,
        waiting_share=2 * (eta_s - obs.free_flow_eta_s[vehicle, index]) / (eta_s + 1.0),
        detour=squash(eta_s - reach.eta_s, 20),
        in_time=in_time(eta_s, due_s),
        slack_share=squash((due_s - eta_s) / (eta_s + 5.0), 0.3),
        slack=squash(due_s - eta_s, 40),
        slack_if_slow=squash(due_s - slow_s, 30),
        slack_when_firm=squash(due_s - firm_s - eta_s, 30),
        trip_energy=squash(obs.eta_kwh[vehicle, index], 0.2),
        energy_share=min(obs.eta_kwh[vehicle, index] / (obs.mobility_kwh[vehicle] + 1e-6), 1.5),
        plugs_left=squash(station.plugs - station.claims - 0.5, 1),
        plugs_left_by_asked=squash(station.plugs - station.asked_claims - 0.5, 1),
        is_firm=1.0 * (firm_s == 0),
        firm_in_fine=squash(firm_s, 40),
        firm_in=squash(firm_s, 200),
        due_in_fine=2 * squash(due_s, 60) - 1,
        due_in=2 * squash(due_s, 250) - 1,
        notice=2 * squash(due_s - firm_s, 100) - 1,
        need_fine=2 * squash(need, 15) - 1,
        need=3 * squash(need, 100) - 1,
        gap_fine=squash(gap, 2),
        gap_medium=squash(gap, 15),
        gap=2 * squash(gap, 80),
        gap_after=squash(gap - offer_kwh, 3),
        gap_if_quick=squash(need - request.quick_kwh, 8),
        gap_if_slow_fine=squash(slow_gap, 3),
        gap_if_slow=squash(slow_gap, 25),
        gap_after_if_slow=squash(slow_gap - offer_kwh, 8),
        gap_by_asked_fine=squash(asked_gap, 3),
        gap_by_asked=squash(asked_gap, 30),
        idle_supply=squash(request.idle_now_kwh, 60),
        idle_supply_when_firm=squash(request.idle_firm_kwh, 40),
        called_out_supply=squash(request.called_out_kwh, 30),
        diverted_supply=squash(request.diverted_now_kwh, 40),
        diverted_supply_when_firm=squash(request.diverted_firm_kwh, 30),
        surplus=squash(request.idle_now_kwh - gap, 25),
        surplus_next_step=squash(request.idle_next_kwh - gap, 25),
        surplus_when_firm=squash(request.idle_firm_kwh - gap, 25),
        unasked_surplus=squash(request.unasked_now_kwh - asked_gap, 20),
        unasked_surplus_when_firm=squash(request.unasked_firm_kwh - asked_gap, 25),
        rival_need=squash(rival_need, 80),
        rival_gap=squash(rival_gap, 25),
        later_need=squash(later_need, 80),
        later_need_here=squash(later_need_here, 40),
        fleet_surplus=squash(fleet_kwh - need - rival_need, 60),
        fleet_surplus_after_all=squash(fleet_kwh - need - rival_need - later_need, 60),
    )
