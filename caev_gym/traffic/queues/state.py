"""Making the arrays that change in `queues`."""

import numpy as np

from ...arrays import Records
from ...units import HOUR_S
from ..demand import Departures
from ..incidents import INCIDENT
from ..trips import Trips
from .kernels import CALENDAR_S, CAR, CLOCK, NOBODY, QUEUE, QueueState
from .network import QueueNetwork, first_move


def cars_of(trips: Trips, departures: Departures, room: int = 0) -> Records:
    """The cars that make these departures, followed by cars that never start, up to `room` in all."""
    count = len(departures.trip)
    cars = np.zeros(max(count, room), CAR)
    cars["move"][:count] = first_move(trips, departures.trip)
    cars["entered_s"][:count] = departures.time_s
    cars["entered_s"][count:] = np.inf
    return cars


def empty_state(net: QueueNetwork, trips: Trips, car_count: int = 0, incident_count: int = 0) -> QueueState:
    """Empty roads, with room for so many cars and incidents."""
    cars = np.zeros(car_count, CAR)
    cars["entered_s"] = np.inf
    queues = np.zeros(len(net.links), QUEUE)
    queues["first"] = NOBODY
    queues["blocked_s"] = np.inf
    queues["crossing_s"] = net.links["crossing_s"]
    queues["headway_s"] = net.links["headway_s"]
    links = trips.link_count
    cruise_kmh = (HOUR_S * net.length_km / queues["crossing_s"][:links]).astype(np.float32)
    return QueueState(
        clock=np.zeros(1, CLOCK),
        incidents=np.zeros(incident_count, INCIDENT),
        cars=cars,
        queues=queues,
        calendar=np.full(CALENDAR_S, NOBODY, np.uint32),
        first_entered_s=np.full(links, np.inf, np.float32),
        closed_s=np.full(links + len(trips.turns.trips), -np.inf, np.float32),
        cruise_kmh=cruise_kmh,
        vehicles=np.zeros(links, np.float32),
        speed_kmh=cruise_kmh.copy(),
    )
