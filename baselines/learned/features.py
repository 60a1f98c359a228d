"""What the network is told about each request, and about each station that a vehicle may choose.

Every feature lies in [−1, 1] whatever the fleet and the map, and is stored as a byte, which keeps rollouts
small. An amount x is squashed to x / (scale + |x|), and some amounts appear at a fine and a coarse scale.
A change to a feature or to their order needs a new model format.
"""

import math
from typing import NamedTuple

from caev_gym.arrays import Ints
from caev_gym.envs.observation import Observation, squash
from caev_gym.fleet.vehicles import NONE, WAITING
from caev_gym.jit import kernel

from .commitments import SOON_S, Commitments, perishing_kwh, soft_fit

ONE = 127  # as a byte


class RequestFeatures(NamedTuple):
    """What the network knows of a request."""

    bias: float  # always 1, so it also tells a live request from one that is over
    is_next: float  # the next deadline in its district
    is_firm: float
    uncertainty: float  # falls from 1 to 0 until the request is firm
    has_need: float
    due_in_fine: float  # the time until the deadline
    due_in_coarse: float
    firm_in_fine: float  # the time until the request is firm
    firm_in_coarse: float
    notice: float  # the time from then until the deadline
    need_fine: float  # the outlook, less what is secured
    need_coarse: float
    gap_fine: float  # the need, less what the vehicles on their way should bring
    gap_medium: float
    gap_coarse: float
    gap_over_uncertainty: float
    energy_at_risk: float  # of the vehicles on their way, each weighted by how near it is to being late
    free_plugs: float  # that no vehicle has or is heading for
    gap_per_plug: float
    greedy_gap: float  # the gap that the greedy assignment leaves
    greedy_vehicles: float  # how many vehicles it sends
    idle_surplus: float  # what idle vehicles could bring, less the gap
    surplus_if_waiting: float  # the same, if they leave a little later
    surplus_when_firm: float  # the same, if they leave once the request is firm
    supply_when_firm: float  # what they could bring then
    called_out_supply: float  # what idle vehicles that were called out before could bring
    spare_supply: float  # what other requests could do without
    perishing_supply: float  # what no other request can use
    plug_surplus: float  # the most that its plugs could take, less the need
    fleet_surplus: float  # the fleet's energy after this request
    surplus_after_all_fine: float  # and after all the others too
    surplus_after_all_coarse: float
    surplus_after_smaller: float  # and after the smaller ones
    surplus_after_earlier: float  # and after the earlier ones
    other_needs: float
    other_gaps: float


class OptionFeatures(NamedTuple):
    """What the network knows of one vehicle's trip to one candidate station."""

    is_present_station: float  # first, since `policy.option_logits` reads it by its place
    has_station: float
    changes_request: float
    is_counted_on: float  # its offer counts toward its present request
    is_called_out: float
    is_waiting: float
    offer: float
    offered_share: float  # of its grid energy
    trip_time: float
    detour: float  # beyond the trip to the request's nearest station
    congestion_delay: float  # beyond the trip at free flow
    slack_fine: float  # the time to spare at the deadline
    slack_coarse: float
    fits_time: float
    fits_time_if_waiting: float  # if it leaves a little later, and the trip takes a fifth longer
    slack_when_firm: float  # if it leaves once the request is firm
    fits_energy: float
    gap_fine: float  # the request's gap without this vehicle
    gap_coarse: float
    gap_after_fine: float  # and with it
    gap_after_medium: float
    greedy_gap_fine: float  # the gap at this vehicle's turn in the greedy assignment
    greedy_gap_coarse: float
    greedy_gap_after: float
    is_greedy_choice: float  # the answer of a rule-based dispatcher, `commitments.greedy_assignment`
    greedy_plugs: float  # free at this vehicle's turn
    free_plugs: float
    excess_rivals: float  # vehicles whose first choice it is, less its free plugs
    usable_stations: float  # that this vehicle could choose
    source_gap_fine: float  # the gap of the request that it would leave
    source_gap_coarse: float
    fits_time_at_source: float  # its present trip
    source_is_firm: float
    source_due_later: float  # how much later that request is due
    needs_instead: float  # of the requests that it could serve in place of this one
    needs_afterwards: float  # of those that it could serve after this one
    rival_gap: float  # the largest gap among the former
    rival_extra_time: float  # the shortest trip to one of them, less this trip
    time_until_booking: float  # from the end of the window
    trip_energy: float
    perishing_energy: float  # what it can deliver only to this request
    energy_left: float  # for the grid, after this offer


REQUEST_FEATURES, OPTION_FEATURES = len(RequestFeatures._fields), len(OptionFeatures._fields)


@kernel
def describe_request(obs: Observation, commitments: Commitments, index: int, fleet: float, out: Ints) -> None:
    """Write a request's features. `fleet` is the energy that the fleet can still deliver, in kWh."""
    request = commitments.requests[index]
    due_s, firm_s = obs.due_in_s[index], obs.firm_in_s[index]
    need, gap = request.need_kwh, request.gap_kwh
    plugs = is_next = 0.0
    for station in commitments.stations:
        if station.request == index:
            plugs += station.plugs
            is_next = 1.0
    total = smaller = earlier = other_gaps = 0.0
    for column, other in enumerate(commitments.requests):
        if column != index:
            wanted = min(other.need_kwh, other.room_kwh)
            total += wanted
            smaller += wanted * (other.need_kwh < min(need, other.room_kwh))
            earlier += wanted * (obs.due_in_s[column] < due_s)
            other_gaps += max(other.gap_kwh, 0.0)
    spare = fleet - min(need, request.room_kwh)
    unknown = request.unknown
    features = RequestFeatures(
        bias=1.0,
        is_next=is_next,
        is_firm=1.0 * (firm_s == 0),
        uncertainty=unknown,
        has_need=1.0 * (need > 0),
        due_in_fine=squash(due_s, 120),
        due_in_coarse=squash(due_s, 900),
        firm_in_fine=squash(firm_s, 60),
        firm_in_coarse=squash(firm_s, 600),
        notice=squash(due_s - firm_s, 120),
        need_fine=squash(need, 10),
        need_coarse=squash(need, 80),
        gap_fine=squash(gap, 2),
        gap_medium=squash(gap, 15),
        gap_coarse=squash(gap, 80),
        gap_over_uncertainty=squash(gap, 1 + 40 * unknown),
        energy_at_risk=squash(request.risk_kwh, 3),
        free_plugs=squash(plugs, 4),
        gap_per_plug=squash(gap / (plugs + 0.1), 12),
        greedy_gap=squash(request.greedy_gap_kwh, 10),
        greedy_vehicles=squash(request.greedy_vehicles, 5),
        idle_surplus=squash(request.idle_kwh - gap, 30),
        surplus_if_waiting=squash(request.can_wait_kwh - gap, 30),
        surplus_when_firm=squash(request.until_firm_kwh - gap, 30),
        supply_when_firm=squash(request.until_firm_kwh, 30),
        called_out_supply=squash(request.called_out_kwh, 20),
        spare_supply=squash(request.spare_kwh, 20),
        perishing_supply=squash(request.perishing_kwh, 15),
        plug_surplus=squash(request.room_kwh - need, 15),
        fleet_surplus=squash(spare, 50),
        surplus_after_all_fine=squash(spare - total, 15),
        surplus_after_all_coarse=squash(spare - total, 80),
        surplus_after_smaller=squash(spare - smaller, 30),
        surplus_after_earlier=squash(spare - earlier, 40),
        other_needs=squash(total, 100),
        other_gaps=squash(other_gaps, 40),
    )
    _store(out, features)


@kernel
def describe_option(obs: Observation, commitments: Commitments, vehicle: int, index: int, out: Ints) -> None:
    """Write the features of a trip to station `index`. The source is the request that it would leave."""
    own = commitments.vehicles[vehicle]
    station = commitments.stations[index]
    pair = commitments.pairs[vehicle, index]
    eta_s = obs.eta_s[vehicle, index]
    left_s = obs.due_in_s[station.request]
    gap = commitments.requests[station.request].gap_kwh  # like the source's, without this vehicle
    source_gap = source_chance = source_firm = source_later_s = moves = 0.0
    if own.target != NONE:
        source = commitments.stations[own.target].request
        source_chance = soft_fit(obs.eta_s[vehicle, own.target], obs.due_in_s[source])
        if source == station.request:
            gap += own.claim_kwh
        else:
            source_gap = commitments.requests[source].gap_kwh + own.claim_kwh
            source_firm = 1.0 * (obs.firm_in_s[source] == 0)
            moves = 1.0
            source_later_s = obs.due_in_s[source] - left_s
    instead, afterwards, rival_gap, rival_s = _other_uses(obs, commitments, vehicle, station.request)
    choices = 0.0
    for other, there in enumerate(commitments.stations):
        choices += there.plugs >= 1 and commitments.pairs[vehicle, other].kwh > 0
    features = OptionFeatures(
        is_present_station=1.0 * (index == own.target),
        has_station=1.0 * (own.target != NONE),
        changes_request=moves,
        is_counted_on=1.0 * (own.claim_kwh > 0),
        is_called_out=1.0 * (obs.called_out[vehicle] > 0),
        is_waiting=1.0 * (obs.status[vehicle, WAITING] > 0),
        offer=2 * squash(pair.kwh, 12) - 1,
        offered_share=pair.kwh / (own.grid_kwh + 1e-6),
        trip_time=squash(eta_s, 120),
        detour=squash(eta_s - min(commitments.trips[vehicle, station.request].time_s, eta_s), 30),
        congestion_delay=squash(eta_s - obs.free_flow_eta_s[vehicle, index], 60),
        slack_fine=squash(left_s - eta_s, 30),
        slack_coarse=squash(left_s - eta_s, 200),
        fits_time=soft_fit(eta_s, left_s),
        fits_time_if_waiting=soft_fit(1.2 * eta_s, left_s - SOON_S),
        slack_when_firm=squash(left_s - obs.firm_in_s[station.request] - eta_s, 40),
        fits_energy=soft_fit(obs.eta_kwh[vehicle, index], obs.mobility_kwh[vehicle]),
        gap_fine=squash(gap, 2),
        gap_coarse=squash(gap, 20),
        gap_after_fine=squash(gap - pair.kwh, 2),
        gap_after_medium=squash(gap - pair.kwh, 15),
        greedy_gap_fine=squash(pair.greedy_gap_kwh, 2),
        greedy_gap_coarse=squash(pair.greedy_gap_kwh, 30),
        greedy_gap_after=squash(pair.greedy_gap_kwh - pair.kwh, 5),
        is_greedy_choice=1.0 * pair.is_greedy_choice,
        greedy_plugs=squash(pair.greedy_plugs, 1),
        free_plugs=squash(station.plugs, 2),
        excess_rivals=squash(station.rivals - station.plugs, 2),
        usable_stations=squash(choices, 3),
        source_gap_fine=squash(source_gap, 2),
        source_gap_coarse=squash(source_gap, 20),
        fits_time_at_source=source_chance,
        source_is_firm=source_firm,
        source_due_later=squash(source_later_s, 120),
        needs_instead=squash(instead, 60),
        needs_afterwards=squash(afterwards, 60),
        rival_gap=squash(rival_gap, 20),
        rival_extra_time=squash(min(rival_s - eta_s, 1e4), 60),
        time_until_booking=squash(obs.booked_in_s[vehicle] - left_s - obs.window_s[station.request], 600),
        trip_energy=squash(obs.eta_kwh[vehicle, index], 0.3),
        perishing_energy=squash(perishing_kwh(commitments, vehicle, station.request), 6),
        energy_left=squash(own.grid_kwh - pair.kwh, 4),
    )
    _store(out, features)


@kernel
def _other_uses(
    obs: Observation, commitments: Commitments, vehicle: int, request: int
) -> tuple[float, float, float, float]:
    """What else the vehicle could serve: needs instead and afterwards, the largest gap, the shortest trip."""
    instead = afterwards = gap_kwh = 0.0
    trip_s = math.inf
    end_s = obs.due_in_s[request] + obs.window_s[request]
    for index, other in enumerate(commitments.requests):
        trip = commitments.trips[vehicle, index]
        if index == request or other.need_kwh <= 0 or trip.kwh == 0:
            continue
        if obs.due_in_s[index] > end_s:
            afterwards += other.need_kwh
        else:
            instead += other.need_kwh
            gap_kwh = max(gap_kwh, other.gap_kwh)
            trip_s = min(trip_s, trip.time_s)
    return instead, afterwards, gap_kwh, trip_s


@kernel
def _store(out: Ints, features: tuple[float, ...]) -> None:
    for index, feature in enumerate(features):
        out[index] = math.floor(ONE * feature + 0.5)
