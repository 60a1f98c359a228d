"""A fleet, a demand and requests that fit a map and its stations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..maps.network import Network
from ..maps.raw_network import LEFT_HAND_NOTE
from ..routing.shortest_paths import graph_of, grow_tree
from ..scenario.fleet import Fleet
from ..scenario.grid import Request, Station
from ..scenario.model import Scenario
from ..scenario.traffic import Traffic
from ..traffic.queues.model import QueueTraffic
from ..units import HOUR_S

_WINDOW_S = 3000  # the paper's
TYPICAL_SPEEDS = {"speed_factor": 0.72, "speed_spread": 0.45}  # from benchmarks/reports/real-trips.md

_JUNCTIONS_A_VEHICLE = 18  # as on Monaco with the paper's 20
_LEAST_FLEET, _MOST_FLEET = 10, 500
_LEAST_FLEET_A_DISTRICT = 5
_REACHING_SHARE = 0.75  # of the town, from which a vehicle is in time
_DEADLINES_S = (300, 3600)
_SENT_SHARE = 0.6  # of the fleet; the rest is too far away or too empty
_ASKED_SHARES = (0.7, 1.0)  # of what those vehicles offer on average


@dataclass(frozen=True)
class Sizes:
    fleet_size: int
    trips_per_hour: tuple[float, float]
    requests: list[Request]


def fit_sizes(network: Network, stations: Sequence[Station], drives_on: str | None) -> Sizes:
    """Fit a fleet, traffic and one request for each district, timed on the map's own traffic."""
    districts = np.array([station.district for station in stations], object)
    members = {name: np.flatnonzero(districts == name) for name in dict.fromkeys(districts)}
    usual = {"model": "queues", "speed_factor": TYPICAL_SPEEDS["speed_factor"], "drives_on": drives_on}
    trial = Scenario(
        map=network,
        traffic=Traffic.model_validate(usual),
        stations=tuple(stations),
        requests=(Request(district=stations[0].district, energy_kwh=0, deadline_s=_DEADLINES_S[0]),),
    )
    traffic = QueueTraffic(trial)
    traffic.reset(np.random.default_rng(0))
    graph = graph_of(network)
    link_s = HOUR_S * network.length_km / traffic.link_speed_kmh
    stations_at = [np.unique(trial.places.stations[indices]) for indices in members.values()]
    trees = [grow_tree(graph, link_s, link_s, nodes)[0] for nodes in stations_at]
    trips_s = np.array([tree["cost"][trial.places.core] for tree in trees])  # (districts, core junctions)

    fleet_size = min(max(round(len(trial.places.core) / _JUNCTIONS_A_VEHICLE), _LEAST_FLEET), _MOST_FLEET)
    fleet_size = max(fleet_size, _LEAST_FLEET_A_DISTRICT * len(members))
    nearest_shares = np.bincount(trips_s.argmin(axis=0), minlength=len(members)) / trips_s.shape[1]
    vehicles = _SENT_SHARE * fleet_size * (nearest_shares + 1 / len(members)) / 2
    requests = [
        Request(
            district=name,
            energy_kwh=asked_kwh([stations[index] for index in indices.tolist()], sent),
            deadline_s=_deadline_s(times_s),
            window_s=_WINDOW_S,
        )
        for (name, indices), sent, times_s in zip(members.items(), vehicles, trips_s, strict=True)
    ]
    least, most = map(rounded, traffic.demand.span)
    return Sizes(fleet_size, (least, most), requests)


def driving_side(network: Network) -> str:
    """The value of `traffic.drives_on`, as far as the map tells."""
    return "left" if LEFT_HAND_NOTE in network.notes else "right"


def _deadline_s(trips_s: Floats) -> float:
    minutes = math.ceil(np.quantile(trips_s, _REACHING_SHARE) / 60)
    return min(max(60 * minutes, _DEADLINES_S[0]), _DEADLINES_S[1])


def asked_kwh(stations: Sequence[Station], vehicles: float) -> tuple[float, float]:
    """A request's range: up to what so many fuller vehicles give at the average plug, if plugs suffice."""
    fleet = Fleet()
    plugs = [station.plugs or 1 for station in stations]
    emptiest, fullest = fleet.grid_charge
    mean_kwh = fleet.grid_capacity_kwh * (fullest - (fullest - emptiest) * _SENT_SHARE / 2)
    offers_kwh = [min(mean_kwh, (station.power_kw or math.inf) * _WINDOW_S / HOUR_S) for station in stations]
    offered_kwh = min(vehicles, sum(plugs)) * float(np.average(offers_kwh, weights=plugs))
    return rounded(_ASKED_SHARES[0] * offered_kwh), rounded(_ASKED_SHARES[1] * offered_kwh)


def rounded(number: float) -> float:
    return float(f"{number:.2g}")
