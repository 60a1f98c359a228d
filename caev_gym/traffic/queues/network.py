"""All that is constant in the `queues` model: the links, the signals, the trips and the drivers."""

from typing import NamedTuple

import numpy as np

from ... import draws
from ...arrays import Bools, Floats, Ints, Records, record_type
from ...maps.junctions import neighbour_counts
from ...maps.network import Network
from ...scenario.model import Scenario
from ...units import HOUR_S
from .. import junctions
from ..trips import Trips

END = -1  # in place of a link or a line, at the end of a list

LINK = record_type(
    crossing_s=np.float64,  # at the speed limit, with no other car about
    headway_s=np.float64,  # between the cars that leave it
    storage=np.int32,
    has_signal=np.bool_,
)
SIGNAL = record_type(link=np.int64, opens_s=np.float64, open_for_s=np.float64)  # within the cycle
# A line is where a turn waits for a gap. Line l, at the end of link l, is the one that the fleet meets: the
# signal's, or else that of the link's busiest turn. Line L + t is that of any other turn t.
PRIORITY_CONFLICT = record_type(line=np.int32, gap_s=np.float32)  # closed so long after a car with priority
MOVE = record_type(  # one turn of one trip
    link=np.int32,  # that it enters
    pace=np.float32,  # this driver's time on that link, over its `crossing_s`
    line=np.int32,  # where it gives way, or `END`
    closes=np.int32,  # where `QueueNetwork.conflicts` lists the lines that give way to it
)


class DriverParameters(NamedTuple):
    """How people drive. `python -m benchmarks.sumo fit` fits these to SUMO."""

    slowness: float = 1.04  # a driver's time on a link, over that of a fleet vehicle
    speed_spread: float = 0.189  # between drivers, on links too narrow for overtaking
    junction_s: float = 0.34  # lost at each junction
    turn_s: float = 1.49  # and in turning through a right angle
    give_way_s: float = 0.388  # and in looking out for cars with priority
    stop_s: float = 1.97  # lost in starting again
    late_green_s: float = 1.16  # before the first car moves
    headway_factor: float = 0.912  # on the headway of `saturation_flow_vph`
    extra_lane: float = 0.447  # what each lane after the first adds to a link's flow
    spare_lane: float = 0.256  # the share of the other lanes' room in which cars still queue
    gap_s: float = 8.58  # that a car needs in the traffic to which it gives way
    oncoming_gap_s: float = 5.96
    roundabout_gap_s: float = 4.04
    flowing: float = 0.929  # a factor on the headway behind a car that has not stopped
    follow_up: float = 1.87  # and behind one that has stopped and had to look for a gap
    patience_s: float = 17.3  # after which a car pushes in without a gap
    squeeze_s: float = 21.8  # after which it enters a full link
    junction_m: float = 6.17  # of a link's length, on which no queue stands


class QueueNetwork(NamedTuple):
    links: Records  # (2 L,) LINK: the links, and then the kerb of each, where trips wait to start
    length_km: Floats  # (L,)
    usual_wait_s: Floats  # (L,) at a signal, for a car that comes at any time
    signals: Records  # SIGNAL
    cycle_s: float
    moves: Records  # MOVE: all trips one after another, each closed by `END`
    conflicts: Records  # PRIORITY_CONFLICT: lists, each closed by `END`
    incident_capacity: float  # factors
    incident_speed: float
    drivers: DriverParameters


def queue_network_of(scenario: Scenario, trips: Trips, drivers: DriverParameters) -> QueueNetwork:
    network, traffic = scenario.network, scenario.traffic
    lines = _lines(network, trips)
    superior, inferior, is_oncoming = junctions.give_way(junctions.right_handed(scenario), trips)
    # On a wider link, a car that waits to turn off has a lane of its own.
    holds_up = (network.lanes[trips.turns.source[inferior]] == 1) | (lines[inferior] < network.link_count)
    superior, closed = superior[holds_up], lines[inferior[holds_up]]
    gap_s = np.where(is_oncoming[holds_up], drivers.oncoming_gap_s, drivers.gap_s)
    gap_s[junctions.on_roundabout(network)[trips.turns.source[superior]]] = drivers.roundabout_gap_s
    signals = _signals(scenario, trips, drivers)

    links = np.zeros((2, network.link_count), LINK)
    gives_way = np.isin(np.arange(network.link_count), closed)
    links["crossing_s"][0] = HOUR_S * network.length_km / network.free_speed_kmh
    links["crossing_s"][0] += _junction_times_s(network, trips, gives_way, drivers)
    lanes = 1 + drivers.extra_lane * (_usable_lanes(network, trips) - 1)
    links["headway_s"] = drivers.headway_factor * HOUR_S / traffic.saturation_flow_vph / lanes
    standing_m = 1000 * network.length_km - drivers.junction_m
    standing_lanes = lanes + drivers.spare_lane * (network.lanes - lanes)
    links["storage"] = np.round(standing_lanes * standing_m / traffic.vehicle_spacing_m).clip(2, 2**30)
    links["has_signal"][0] = network.signalised[network.head]

    usual_wait_s = np.zeros(network.link_count)
    usual_wait_s[signals["link"]] = (traffic.cycle_s - signals["open_for_s"]) ** 2 / (2 * traffic.cycle_s)
    usual_wait_s[junctions.inside_signals(network)] = 0.0

    turns = np.arange(len(lines))
    conflicts = np.zeros(len(closed) + len(turns) + 1, PRIORITY_CONFLICT)
    ends = np.searchsorted(superior, turns, "right")
    conflicts["line"][0] = END
    conflicts["gap_s"][1:] = np.insert(gap_s, ends, 0.0)
    conflicts["line"][1:] = np.insert(closed, ends, END)
    closes = 1 + np.searchsorted(superior, turns) + turns  # the list at 0 is empty
    return QueueNetwork(
        links.ravel(),
        network.length_km.copy(),
        usual_wait_s,
        signals,
        traffic.cycle_s,
        _moves(scenario, trips, drivers, np.where(np.isin(lines, closed), lines, END), closes),
        conflicts,
        traffic.incidents.capacity_factor,
        traffic.incidents.speed_factor,
        drivers,
    )


def first_move(trips: Trips, trip: Ints) -> Ints:
    """Where these trips begin in `QueueNetwork.moves`."""
    return np.asarray(trips.start[trip] + trip)


def _lines(network: Network, trips: Trips) -> Ints:
    source, _, counts = trips.turns
    lines = network.link_count + np.arange(len(source))
    busiest_first = np.argsort(-counts, kind="stable")
    links, first = np.unique(source[busiest_first], return_index=True)
    has_no_signal = ~network.signalised[network.head[links]]
    lines[busiest_first[first[has_no_signal]]] = links[has_no_signal]
    return lines


def _usable_lanes(network: Network, trips: Trips) -> Floats:
    """Each link's lanes, or fewer if a busy turn leads from it into a narrower link."""
    source, target, counts = trips.turns
    lanes = network.lanes.astype(float)
    share = counts / np.bincount(source, counts)[source]
    np.minimum.at(lanes, source, network.lanes[target] / share)
    return lanes


def _junction_times_s(network: Network, trips: Trips, gives_way: Bools, drivers: DriverParameters) -> Floats:
    """What a car loses at each link's end, on average over the turns that are taken there."""
    source, target, counts = trips.turns
    begins, ends = junctions.headings(network)
    bends = np.minimum(1.0, 1 - np.cos(begins[target] - ends[source]))  # 1 from a right angle on
    totals = [np.bincount(source, weights, network.link_count) for weights in (counts * bends, counts)]
    time_s = drivers.turn_s * totals[0] / np.maximum(totals[1], 1) + drivers.give_way_s * gives_way
    time_s += drivers.junction_s * (neighbour_counts(network)[network.head] > 2)
    return np.asarray(time_s * np.minimum(1.0, network.length_km / junctions.ONE_JUNCTION_KM))


def _signals(scenario: Scenario, trips: Trips, drivers: DriverParameters) -> Records:
    """When each signal is open: on green, and for a link between two signals also on yellow."""
    traffic = scenario.traffic
    green = junctions.green_stages(scenario.network, trips)
    green_s, yellow_s, _ = junctions.stage_times_s(traffic.cycle_s, traffic.green_s)
    links = np.flatnonzero(green.sum(axis=1) == 1)
    late_s = min(drivers.late_green_s, green_s / 2)
    signals = np.zeros(len(links), SIGNAL)
    signals["link"], signals["opens_s"] = links, green[links, 1] * traffic.cycle_s / 2 + late_s
    signals["open_for_s"] = green_s - late_s + yellow_s * junctions.inside_signals(scenario.network)[links]
    return signals


def _moves(scenario: Scenario, trips: Trips, drivers: DriverParameters, lines: Ints, closes: Ints) -> Records:
    """The moves of all trips. `lines` and `closes` are given for each of `trips.turns`."""
    links = np.insert(trips.links, trips.start[1:], END).astype(np.int64)
    moves = np.zeros(len(links), MOVE)
    turning = 1 + np.flatnonzero((links[:-1] != END) & (links[1:] != END))
    source, target, _ = trips.turns
    count = trips.link_count
    turn = np.searchsorted(source * count + target, links[turning - 1] * count + links[turning])
    moves["link"], moves["line"] = links, END
    moves["line"][turning], moves["closes"][turning] = lines[turn], closes[turn]

    spread = drivers.speed_spread * draws.normal(np.random.default_rng(0), len(trips)).clip(-2.5, 2.5)
    is_narrow = scenario.network.lanes[links] == 1
    moves["pace"] = drivers.slowness * (1 + is_narrow * np.repeat(spread, np.diff(trips.start) + 1))
    return moves
