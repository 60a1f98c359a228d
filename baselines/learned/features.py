"""What the network is told about each request, and about each station that a vehicle may choose.

Every feature lies in [−1, 1] whatever the fleet and the map, and is stored as a byte, which keeps rollouts
small. A change here needs a new `weights.FORMAT`.
"""

import math

from caev_gym.arrays import Ints
from caev_gym.envs.observation import Observation
from caev_gym.fleet.vehicles import NONE, WAITING
from caev_gym.jit import kernel

from .ledger import Ledger, on_time_chance
from .supply import SOON_S, perishing_kwh

REQUEST_FEATURES, OPTION_FEATURES = 36, 42
ONE = 127  # as a byte


@kernel
def describe_request(obs: Observation, ledger: Ledger, index: int, fleet: float, out: Ints) -> None:
    """`fleet` is the energy that the fleet can still deliver. All energies are in kWh."""
    request, due_s, firm_s = ledger.requests[index], obs.due_in_s[index], obs.firm_in_s[index]
    need, gap = request.need_kwh, request.gap_kwh
    plugs, is_next = 0.0, 0.0
    for station in ledger.stations:
        if station.request == index:
            plugs, is_next = plugs + station.plugs, 1.0
    total, smaller, earlier, other_gaps = 0.0, 0.0, 0.0, 0.0
    for column, other in enumerate(ledger.requests):
        if column != index:
            wanted = min(other.need_kwh, other.room_kwh)
            total += wanted
            smaller += wanted * (other.need_kwh < min(need, other.room_kwh))
            earlier += wanted * (obs.due_in_s[column] < due_s)
            other_gaps += max(other.gap_kwh, 0.0)
    spare = fleet - min(need, request.room_kwh)
    unknown = request.unknown
    # fmt: off
    _store(out, (
        1.0, is_next, 1.0 * (firm_s == 0), unknown, 1.0 * (need > 0),
        _squash(due_s, 120), _squash(due_s, 900), _squash(firm_s, 60), _squash(firm_s, 600),
        _squash(due_s - firm_s, 120),
        _squash(need, 10), _squash(need, 80),
        _squash(gap, 2), _squash(gap, 15), _squash(gap, 80), _squash(gap, 1 + 40 * unknown),
        _squash(request.risk_kwh, 3),
        _squash(plugs, 4), _squash(gap / (plugs + 0.1), 12),
        _squash(request.draft_gap_kwh, 10), _squash(request.drafted, 5),
        _squash(request.idle_kwh - gap, 30), _squash(request.can_wait_kwh - gap, 30),
        _squash(request.until_firm_kwh - gap, 30), _squash(request.until_firm_kwh, 30),
        _squash(request.called_out_kwh, 20), _squash(request.spare_kwh, 20),
        _squash(request.perishing_kwh, 15), _squash(request.room_kwh - need, 15),
        _squash(spare, 50), _squash(spare - total, 15), _squash(spare - total, 80),
        _squash(spare - smaller, 30), _squash(spare - earlier, 40),
        _squash(total, 100), _squash(other_gaps, 40),
    ))
    # fmt: on


@kernel
def describe_option(obs: Observation, ledger: Ledger, vehicle: int, index: int, out: Ints) -> None:
    """`index` is the station. The source is the request that the vehicle would leave for it."""
    own, station, pair = ledger.vehicles[vehicle], ledger.stations[index], ledger.pairs[vehicle, index]
    eta_s, left_s = obs.eta_s[vehicle, index], obs.due_in_s[station.request]
    gap = ledger.requests[station.request].gap_kwh  # like the source's, without this vehicle
    source_gap, source_chance, source_firm, source_later_s, moves = 0.0, 0.0, 0.0, 0.0, 0.0
    if own.target != NONE:
        source = ledger.stations[own.target].request
        source_chance = on_time_chance(obs.eta_s[vehicle, own.target], obs.due_in_s[source])
        if source == station.request:
            gap += own.claim_kwh
        else:
            source_gap = ledger.requests[source].gap_kwh + own.claim_kwh
            source_firm, moves = 1.0 * (obs.firm_in_s[source] == 0), 1.0
            source_later_s = obs.due_in_s[source] - left_s
    instead, afterwards, rival_gap, rival_s = _other_uses(obs, ledger, vehicle, station.request)
    choices = 0.0
    for other, there in enumerate(ledger.stations):
        choices += there.plugs >= 1 and ledger.pairs[vehicle, other].kwh > 0
    # fmt: off
    _store(out, (
        1.0 * (index == own.target), 1.0 * (own.target != NONE), moves, 1.0 * (own.claim_kwh > 0),
        1.0 * (obs.called_out[vehicle] > 0), 1.0 * (obs.status[vehicle, WAITING] > 0),
        2 * _squash(pair.kwh, 12) - 1, pair.kwh / (own.grid_kwh + 1e-6),
        _squash(eta_s, 120), _squash(eta_s - min(ledger.trips[vehicle, station.request].time_s, eta_s), 30),
        _squash(eta_s - obs.free_flow_eta_s[vehicle, index], 60),
        _squash(left_s - eta_s, 30), _squash(left_s - eta_s, 200),
        on_time_chance(eta_s, left_s), on_time_chance(1.2 * eta_s, left_s - SOON_S),
        _squash(left_s - obs.firm_in_s[station.request] - eta_s, 40),
        on_time_chance(obs.eta_kwh[vehicle, index], obs.mobility_kwh[vehicle]),
        _squash(gap, 2), _squash(gap, 20), _squash(gap - pair.kwh, 2), _squash(gap - pair.kwh, 15),
        _squash(pair.draft_gap_kwh, 2), _squash(pair.draft_gap_kwh, 30),
        _squash(pair.draft_gap_kwh - pair.kwh, 5), 1.0 * pair.drafted, _squash(pair.draft_plugs, 1),
        _squash(station.plugs, 2), _squash(station.rivals - station.plugs, 2), _squash(choices, 3),
        _squash(source_gap, 2), _squash(source_gap, 20), source_chance, source_firm,
        _squash(source_later_s, 120),
        _squash(instead, 60), _squash(afterwards, 60), _squash(rival_gap, 20),
        _squash(min(rival_s - eta_s, 1e4), 60),
        _squash(obs.booked_in_s[vehicle] - left_s - obs.window_s[station.request], 600),
        _squash(obs.eta_kwh[vehicle, index], 0.3),
        _squash(perishing_kwh(ledger, vehicle, station.request), 6), _squash(own.grid_kwh - pair.kwh, 4),
    ))
    # fmt: on


@kernel
def _other_uses(
    obs: Observation, ledger: Ledger, vehicle: int, request: int
) -> tuple[float, float, float, float]:
    """What else the vehicle could serve: needs instead and afterwards, the largest gap, the shortest trip."""
    instead, afterwards, gap_kwh, trip_s = 0.0, 0.0, 0.0, math.inf
    end_s = obs.due_in_s[request] + obs.window_s[request]
    for index, other in enumerate(ledger.requests):
        trip = ledger.trips[vehicle, index]
        if index == request or other.need_kwh <= 0 or trip.kwh == 0:
            continue
        if obs.due_in_s[index] > end_s:
            afterwards += other.need_kwh
        else:
            instead += other.need_kwh
            gap_kwh, trip_s = max(gap_kwh, other.gap_kwh), min(trip_s, trip.time_s)
    return instead, afterwards, gap_kwh, trip_s


@kernel
def _squash(value: float, scale: float) -> float:
    return value / (scale + abs(value))


@kernel
def _store(out: Ints, features: tuple[float, ...]) -> None:
    for index, feature in enumerate(features):
        out[index] = math.floor(ONE * feature + 0.5)
