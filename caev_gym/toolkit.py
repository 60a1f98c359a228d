"""The codes, formulas and shortest paths that the author of a policy needs, beside the observation.

This is the only public submodule of `caev_gym`. Its formulas run the simulator's own code, so a policy
that plans with them agrees with the environment.

Attributes:
    DISPATCH (str): The id of the environment in which a policy chooses stations, `caev_gym/Dispatch-v0`.
    DRIVE (str): The id of the one in which it also chooses routes and speeds, `caev_gym/Drive-v0`.
    SEQUENTIAL_V1 (str): The id of the one that asks for one vehicle's station at a time,
        `caev_gym/Sequential-v1`.
    SEQUENTIAL (str): The id of the one that it supersedes, `caev_gym/Sequential-v0`.
    DAY (str): The id of the working day, `caev_gym/Day-v0`.
    NO_ORDER (int): Order 0, which changes nothing. Order `k + 1` sends a vehicle to station `k`, and order
        `S + 1` stands it down, where S is the number of stations.
    PARKED (int): Column 0 of `obs["status"]`, for a vehicle that stands idle.
    DRIVING (int): Column 1, for a vehicle on the road.
    WAITING (int): Column 2, for a vehicle that has reached its station and has no plug yet.
    PLUGGED (int): Column 3, for a vehicle at a plug. In this status and the next two, it takes no orders.
    WITH_CUSTOMER (int): Column 4, for a vehicle that carries a passenger.
    STRANDED (int): Column 5, for a vehicle that has run out of mobility energy.
    TAKING_ORDERS (tuple): The columns of the statuses in which a vehicle takes orders.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Ints
from .errors import InputError
from .fleet import energy
from .fleet.orders import NO_ORDER
from .fleet.vehicles import DRIVING, PARKED, PLUGGED, STRANDED, TAKING_ORDERS, WAITING, WITH_CUSTOMER
from .grid import settlement
from .maps.network import Network
from .policies.registry import DAY, DISPATCH, DRIVE, SEQUENTIAL, SEQUENTIAL_V1
from .routing.shortest_paths import graph_of, grow_tree
from .scenario.model import Scenario

__all__ = [
    "DAY",
    "DISPATCH",
    "DRIVE",
    "DRIVING",
    "NO_ORDER",
    "PARKED",
    "PLUGGED",
    "SEQUENTIAL",
    "SEQUENTIAL_V1",
    "STRANDED",
    "TAKING_ORDERS",
    "WAITING",
    "WITH_CUSTOMER",
    "kwh_per_km",
    "offer_kwh",
    "shortest_paths",
]


def offer_kwh(
    grid_kwh: ArrayLike,
    power_kw: ArrayLike,
    due_in_s: ArrayLike,
    window_end_in_s: ArrayLike,
    booked_in_s: ArrayLike,
) -> Floats:
    """The energy that a vehicle offers to a request once it is plugged in.

    It is the lesser of the vehicle's grid energy and what the plug can take from the deadline until the
    window ends or the vehicle's booking begins. The arguments broadcast against each other.

    Args:
        grid_kwh: The energy that the vehicle may give to the grid, in kWh.
        power_kw: The power of the plug, in kW.
        due_in_s: The seconds until the request's deadline, at which its window opens.
        window_end_in_s: The seconds until the window ends, which is `obs["due_in_s"] + obs["window_s"]`.
        booked_in_s: The seconds until the vehicle's next booking.

    Returns:
        The offers in kWh, in the shape that the arguments broadcast to. They are float32 if all the
            arguments are, and float64 otherwise.
    """
    terms = [
        _numbers("grid_kwh", grid_kwh),
        _numbers("power_kw", power_kw),
        _numbers("due_in_s", due_in_s),
        _numbers("window_end_in_s", window_end_in_s),
        _numbers("booked_in_s", booked_in_s),
    ]
    try:
        np.broadcast(*terms)
    except ValueError:
        shapes = ", ".join(str(term.shape) for term in terms)
        raise InputError(f"The arguments of offer_kwh do not broadcast. Their shapes are {shapes}.") from None
    return settlement.offers_kwh(*terms)


def kwh_per_km(scenario: Scenario, speed_kmh: ArrayLike) -> Floats:
    """The mobility energy that a vehicle spends on each kilometre at a steady speed u, η1 + η2 u.

    Args:
        scenario: The scenario whose fleet drives, such as `env.unwrapped.scenario`.
        speed_kmh: A speed or an array of speeds, in km/h.

    Returns:
        The energy in kWh per km, in the shape of `speed_kmh`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"kwh_per_km takes a Scenario, such as env.unwrapped.scenario, not {scenario!r}.")
    speeds_kmh = _numbers("speed_kmh", speed_kmh).astype(float, order="C")
    rates = energy.kwh_per_km(energy.drivetrain_of(scenario.fleet), speeds_kmh.ravel())
    return rates.reshape(speeds_kmh.shape)


def shortest_paths(network: Network, link_cost: ArrayLike, destinations: ArrayLike) -> tuple[Floats, Ints]:
    """The cheapest path from every junction to the nearest of some destinations, by Dijkstra's algorithm.

    To follow a path, take `link = next_link[junction]` and go on from `network.head[link]`, until the link
    is −1.

    Args:
        network: The roads, such as `env.unwrapped.network`.
        link_cost: A cost for each link, in any unit, such as `network.length_km`. Costs are at least 0,
            and an infinite one closes the link.
        destinations: The index of a junction, or a list of them, such as `env.unwrapped.station_nodes`.

    Returns:
        cost: The cost of each junction's path, in the unit of `link_cost`. It is infinite if there is no
            path.
        next_link: The first link of each junction's path. It is −1 at a destination, and if there is no
            path.
    """
    if not isinstance(network, Network):
        raise InputError(f"shortest_paths takes a Network, not a {type(network).__name__}.")
    costs = _numbers("link_cost", link_cost).astype(float)
    if costs.shape != (network.link_count,) or (costs < 0).any():
        raise InputError(f"link_cost needs a number from 0 up for each of the {network.link_count} links.")
    nodes = _numbers("destinations", destinations).ravel()
    is_junction = (nodes >= 0) & (nodes < network.node_count) & (nodes == np.floor(nodes))
    if np.asarray(destinations).dtype == bool or not is_junction.all():
        raise InputError(f"destinations are indices of junctions, from 0 to {network.node_count - 1}.")
    tree, _ = grow_tree(graph_of(network), costs, costs, nodes.astype(np.int64))
    return tree["cost"].copy(), tree["link"].copy()


def _numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """The values as float32 if that is their type, as it is in observations, and otherwise as float64."""
    try:
        array = np.asarray(values)
        array = array if array.dtype == np.float32 else np.asarray(array, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} holds a value that is not a number.")
    return array
