"""A plan of trips, and the orders that drive it through the simulator."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..fleet.orders import NO_ORDER, Orders
from ..fleet.vehicles import NONE, TAKING_ORDERS
from ..simulation.built_in import BuiltInSimulation
from ..simulation.world import metrics_of
from .routes import Future, slowest_pace

_SPEED_MARGIN = 1 + 1e-6  # covers the rounding of actions to float32


@dataclass(frozen=True)
class Trip:
    """A vehicle's drive to a plug. Vehicles, stations and requests count from 0 in the scenario's order.

    Attributes:
        vehicle: The vehicle that drives.
        station: The station that it drives to.
        request: The request that it serves there.
        leave_s: When it sets off, in seconds from the start of the episode.
        speed_kmh: The lowest steady command that arrives in time, in km/h.
        route: The links that it takes, in order.
    """

    vehicle: int
    station: int
    request: int
    leave_s: float
    speed_kmh: float
    route: tuple[int, ...]


def played_score(simulation: BuiltInSimulation, seed: int, plan: Iterable[Trip]) -> float:
    """The score of a plan in the simulator, which is what `oracle` gets."""
    driver = PlanDriver(plan)
    simulation.reset(seed)
    while not simulation.is_over:
        simulation.advance(driver.orders(simulation))
    return float(metrics_of(simulation.world)["score"])


class PlanDriver:
    """Gives a plan's orders step by step, for one episode."""

    def __init__(self, plan: Iterable[Trip]) -> None:
        self._trips: dict[int, deque[Trip]] = defaultdict(deque)  # of each vehicle
        self._speeds_kmh: dict[Trip, float] = {}  # of the trips that have begun
        self._future: Future | None = None
        for trip in plan:
            self._trips[trip.vehicle].append(trip)

    def orders(self, simulation: BuiltInSimulation) -> Orders:
        """The orders for the next step, with speeds that a float32 action holds exactly."""
        world = simulation.world
        size = len(world.vehicles)
        orders = Orders(np.full(size, NO_ORDER), np.zeros(size), np.full(world.routes.shape, NONE, np.int32))
        now_s = simulation.tick * simulation.compiled.scenario.tick_s
        for vehicle, trips in self._trips.items():
            while trips and world.requests["settled"][trips[0].request]:
                trips.popleft()
            if trips and trips[0].leave_s <= now_s and world.vehicles["status"][vehicle] in TAKING_ORDERS:
                self._drive(trips[0], simulation, orders)
        return orders

    def _drive(self, trip: Trip, simulation: BuiltInSimulation, orders: Orders) -> None:
        scenario = simulation.compiled.scenario
        vehicle = simulation.world.vehicles[trip.vehicle]
        route = np.array(trip.route, np.int32)
        ahead = route[np.maximum.accumulate(scenario.network.tail[route] == vehicle["node"])]
        if trip not in self._speeds_kmh:
            self._speeds_kmh[trip] = trip.speed_kmh
        elif vehicle["target"] == NONE:  # an earlier deadline in its district cancelled the order
            self._speeds_kmh[trip] = self._new_pace_kmh(trip, simulation, ahead)
        share = self._speeds_kmh[trip] * _SPEED_MARGIN / scenario.fleet.top_speed_kmh
        orders.station[trip.vehicle] = trip.station + 1
        orders.speed[trip.vehicle] = np.float32(min(share, 1.0))
        orders.route[trip.vehicle, : len(ahead)] = ahead[: orders.route.shape[1]]

    def _new_pace_kmh(self, trip: Trip, simulation: BuiltInSimulation, ahead: Ints) -> float:
        scenario = simulation.compiled.scenario
        vehicle = simulation.world.vehicles[trip.vehicle]
        roads = simulation.compiled.rules.roads
        tick_s = scenario.tick_s
        if self._future is None:  # its times count from now
            self._future = Future(simulation.future(), tick_s)
            self._future_tick = simulation.tick
            self._future.conditions.released_s[:] -= simulation.tick * tick_s
        start_s = (simulation.tick - self._future_tick) * tick_s
        begun = 0.0, start_s
        if vehicle["link"] != NONE:
            ahead = np.insert(ahead, 0, vehicle["link"])
            done_km = roads.length_km[vehicle["link"]] - vehicle["link_left_km"]
            begun = float(done_km), float(vehicle["entered_s"] - self._future_tick * tick_s)
        deadline_s = scenario.requests[trip.request].deadline_s - self._future_tick * tick_s
        return slowest_pace(roads, self._future, ahead, begun, start_s, deadline_s)[0]
