"""Moving cars through first-in-first-out queues. A tick is one second, and times count from the warm-up.

Only the first car of a queue can do anything, so each queue that holds a car has one appointment in a
calendar, under the second in which that car will next try to leave. Cars and queues are met in no
order that the processor can foresee, so they are prefetched, which saves about a sixth of the time.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Record, Records, record_type
from ...jit import kernel, prefetch, unsigned
from ...units import HOUR_S
from ..conditions import LinkConditions
from ..demand import Departures
from ..incidents import INCIDENT, begun_by
from ..trips import Trips
from .network import END, MOVE, QueueNetwork, first_move

NOBODY = 2**32 - 1  # cars and queues have unsigned numbers, which index an array quicker
_CALENDAR_S = 16  # an appointment that lies further ahead is made again when it comes up
_MEMORY_S = 90.0  # of the measured link times
_STOP_S = 2.0  # a car that waits longer than this has stopped

CLOCK = record_type(tick=np.int64, start_tick=np.int64, started=np.int64, ended=np.int64, warm_up=np.int64)
CAR = record_type(
    move=np.uint32,  # its next one, in `QueueNetwork.moves`
    **{name: MOVE[name].type for name in MOVE.names or ()},  # a copy of it, since that table is slow to reach
    behind=np.uint32,  # the next car in its queue
    entered_s=np.float64,  # its queue. Until it starts, this is when it will.
    ready_s=np.float64,  # when it has had time to cross
)
QUEUE = record_type(
    first=np.uint32,
    last=np.uint32,
    cars=np.int32,
    next_appointment=np.uint32,  # the next queue under the same second
    crossing_s=np.float64,  # these two are the link's, or worse in an incident
    headway_s=np.float64,
    free_s=np.float64,  # when the first car may next try to leave
    blocked_s=np.float64,  # since when it has lacked a gap or room, or inf
    delay_s=np.float64,  # the sum over recent crossings, and their number
    crossings=np.float64,
)


class QueueState(NamedTuple):
    clock: Records  # (1,) `started` and `ended` count cars
    incidents: Records  # in ticks from `start_tick`, at which the episode begins
    cars: Records  # CAR, in order of departure
    queues: Records  # (2 L,) QUEUE, like `QueueNetwork.links`
    calendar: Ints  # (_CALENDAR_S,) the first queue under each second
    first_entered_s: Floats  # (L,) of each link's first car, or inf
    closed_s: Floats  # (L + turns,) until when a red light or a car with priority closes each line
    crossing_s: Floats  # (L,) at this episode's speeds, with no other car about and no incident
    cruise_kmh: Floats  # (L,) between the waits
    vehicles: Floats  # (L,) these two are what `measure` last found
    speed_kmh: Floats


def cars_of(trips: Trips, departures: Departures, room: int = 0) -> Records:
    """The cars that make these departures, followed by cars that never start, up to `room` in all."""
    count = len(departures.trip)
    cars = np.zeros(max(count, room), CAR)
    cars["move"][:count] = first_move(trips, departures.trip)
    cars["entered_s"][:count] = departures.time_s
    cars["entered_s"][count:] = np.inf
    return cars


def empty_state(
    net: QueueNetwork, trips: Trips, cars: Records, speed_factors: Floats | float = 1.0
) -> QueueState:
    """Empty roads without incidents, on which these cars are yet to start."""
    queues = np.zeros(len(net.links), QUEUE)
    queues["first"] = NOBODY
    queues["blocked_s"] = np.inf
    queues["headway_s"] = net.links["headway_s"]
    links = trips.link_count
    queues["crossing_s"][:links] = crossing_s = net.links["crossing_s"][:links] / speed_factors
    cruise_kmh = (HOUR_S * net.length_km / crossing_s).astype(np.float32)
    return QueueState(
        clock=np.zeros(1, CLOCK),
        incidents=np.zeros(0, INCIDENT),
        cars=cars,
        queues=queues,
        calendar=np.full(_CALENDAR_S, NOBODY, np.uint32),
        first_entered_s=np.full(links, np.inf, np.float32),
        closed_s=np.full(links + len(trips.turns.trips), -np.inf, np.float32),
        crossing_s=crossing_s,
        cruise_kmh=cruise_kmh,
        vehicles=np.zeros(links, np.float32),
        speed_kmh=cruise_kmh.copy(),
    )


@kernel
def run_queues(net: QueueNetwork, state: QueueState, ticks: int, out: LinkConditions) -> None:
    """Move on, and measure. Write what the fleet meets in each tick into as many rows as `out` has."""
    clock = state.clock[0]
    incidents = state.incidents[: begun_by(state.incidents, clock.tick - clock.start_tick + ticks)]
    for row in range(ticks):
        _apply_incidents(net, state, incidents, clock.tick - clock.start_tick)
        _switch_signals(net, state, clock.tick)
        speeds_kmh = out.speeds_kmh[row] if row < len(out.speeds_kmh) else state.closed_s[:0]
        released_s = out.released_s[row] if row < len(out.released_s) else state.closed_s[:0]
        _note_conditions(state, clock, speeds_kmh, released_s)
        _start_trips(net, state, clock)
        second = unsigned(clock.tick % _CALENDAR_S)
        while state.calendar[second] != NOBODY:
            index = state.calendar[second]
            state.calendar[second] = state.queues[index].next_appointment
            _prefetch_appointment(net, state, state.calendar[second])
            _try_to_leave(net, state, index, released_s)
        clock.tick += 1
    measure(net, state, ticks)


@kernel
def _prefetch_appointment(net: QueueNetwork, state: QueueState, index: int) -> None:
    if index != NOBODY:
        prefetch(net.links, index)
        prefetch(state.crossing_s, index)
        prefetch(state.cars, state.queues[index].first)
        prefetch(state.queues, state.queues[index].next_appointment)


@kernel
def _prefetch_move(net: QueueNetwork, state: QueueState, car: Record) -> None:
    prefetch(net.moves, car.move + 1)
    prefetch(net.links, car.link)
    prefetch(net.conflicts, car.closes)
    prefetch(state.queues, car.link)
    prefetch(state.cars, car.behind)


@kernel
def _note_conditions(state: QueueState, clock: Record, speeds_kmh: Floats, released_s: Floats) -> None:
    """Note a tick's conditions. The fleet may leave by an open end, if it entered before the first car."""
    end_s, start_s = np.float32(clock.tick + 1), np.float32(clock.start_tick)
    for link in range(len(speeds_kmh)):
        speeds_kmh[link] = state.cruise_kmh[link]
    for link in range(len(released_s)):
        entered_s = state.first_entered_s[link] - start_s
        released_s[link] = entered_s if state.closed_s[link] < end_s else np.float32(-np.inf)


@kernel
def _switch_signals(net: QueueNetwork, state: QueueState, now_s: float) -> None:
    for signal in net.signals:
        if state.closed_s[signal.link] < now_s:
            since_s = (now_s - signal.opens_s) % net.cycle_s
            if since_s >= signal.open_for_s:
                state.closed_s[signal.link] = now_s + net.cycle_s - since_s


@kernel
def _start_trips(net: QueueNetwork, state: QueueState, clock: Record) -> None:
    while clock.started < len(state.cars) and state.cars[clock.started].entered_s < clock.tick + 1:
        car = state.cars[clock.started]
        prefetch(net.moves, state.cars[min(clock.started + 8, len(state.cars) - 1)].move)
        kerb = unsigned(len(state.vehicles) + net.moves[car.move].link)
        join(net, state, clock.started, kerb, car.entered_s, 0.0)
        clock.started += 1


@kernel
def _try_to_leave(net: QueueNetwork, state: QueueState, index: int, released_s: Floats) -> None:
    queue = state.queues[index]
    clock = state.clock[0]
    number = queue.first
    car = state.cars[number]
    _prefetch_move(net, state, car)
    now_s = max(car.ready_s, queue.free_s, clock.tick)
    if car.link != END:
        now_s = _soonest_s(net, state, index, car, now_s)
    if now_s >= clock.tick + 1:
        queue.free_s = now_s
        _make_appointment(state, index, now_s)
        return

    queue.first, queue.cars, queue.blocked_s = car.behind, queue.cars - 1, np.inf
    has_stopped = now_s - car.ready_s > _STOP_S
    is_flowing = (not has_stopped) & (queue.headway_s == net.links[index].headway_s)  # and no incident
    starting = 1.0 if car.line == END else net.drivers.follow_up
    queue.free_s = now_s + (net.drivers.flowing if is_flowing else starting) * queue.headway_s
    if queue.cars:
        _make_appointment(state, index, max(queue.free_s, state.cars[queue.first].ready_s))
    if index < len(state.vehicles):
        count_crossing(state, index, now_s - car.entered_s)
        state.first_entered_s[index] = state.cars[queue.first].entered_s if queue.cars else np.inf
        if len(released_s):  # a fleet vehicle that came before this car leaves no later
            released_s[index] = max(released_s[index], np.float32(car.entered_s - clock.start_tick))
    if car.link == END:
        clock.ended += 1
        return
    _close_lines(net, state, unsigned(car.closes), now_s)
    car.move += 1
    link = unsigned(car.link)
    crossing_s = car.pace * state.queues[link].crossing_s + has_stopped * net.drivers.stop_s
    join(net, state, number, link, now_s, crossing_s)


@kernel
def _close_lines(net: QueueNetwork, state: QueueState, first: int, now_s: float) -> None:
    """Make the cars that give way to one that has just passed leave a gap."""
    for slot in range(first, unsigned(len(net.conflicts))):
        conflict = net.conflicts[slot]
        if conflict.line == END:
            break
        line = unsigned(conflict.line)  # two float32 are compared without a branch
        state.closed_s[line] = max(state.closed_s[line], np.float32(now_s + conflict.gap_s))


@kernel
def _soonest_s(net: QueueNetwork, state: QueueState, index: int, car: Record, now_s: float) -> float:
    """When the first car of a queue will have green, a gap and room, or else when it should look again."""
    queue = state.queues[index]
    end_s = state.clock[0].tick + 1
    if net.links[index].has_signal:
        now_s = max(now_s, state.closed_s[index])
    if now_s < end_s and car.line != END and now_s < state.closed_s[car.line]:
        queue.blocked_s = min(queue.blocked_s, now_s)
        now_s = max(now_s, min(state.closed_s[car.line], queue.blocked_s + net.drivers.patience_s))
    link = unsigned(car.link)
    if now_s < end_s and state.queues[link].cars >= net.links[link].storage:
        queue.blocked_s = min(queue.blocked_s, now_s)
        if index >= len(state.vehicles) or now_s < queue.blocked_s + net.drivers.squeeze_s:
            now_s += 1.0
    return now_s


@kernel
def join(
    net: QueueNetwork, state: QueueState, number: int, index: int, now_s: float, crossing_s: float
) -> None:
    """Put a car at the back of a queue."""
    queue = state.queues[index]
    car = state.cars[number]
    read_move(net, car)
    car.entered_s, car.ready_s, car.behind = now_s, now_s + crossing_s, NOBODY
    if queue.cars:
        state.cars[queue.last].behind = number
    else:
        queue.first = number
        _make_appointment(state, index, max(car.ready_s, queue.free_s))
        if index < len(state.first_entered_s):
            state.first_entered_s[index] = now_s
    queue.last, queue.cars = number, queue.cars + 1


@kernel
def read_move(net: QueueNetwork, car: Record) -> None:
    move = net.moves[car.move]
    prefetch(net.moves, car.move + 2)
    car.link, car.pace, car.line, car.closes = move.link, move.pace, move.line, move.closes


@kernel
def _make_appointment(state: QueueState, index: int, time_s: float) -> None:
    tick = state.clock[0].tick
    second = unsigned(max(tick, int(min(time_s, tick + _CALENDAR_S - 1))) % _CALENDAR_S)
    state.queues[index].next_appointment, state.calendar[second] = state.calendar[second], index


@kernel
def _apply_incidents(net: QueueNetwork, state: QueueState, incidents: Records, tick: int) -> None:
    """Slow the cars that enter a link with an incident, and lengthen the headway of those that leave."""
    for incident in incidents:
        if incident.end == tick:
            restrict(net, state, incident.link, 1.0, 1.0)
            queue = state.queues[incident.link]
            queue.free_s = min(queue.free_s, state.clock[0].tick + queue.headway_s)
    for incident in incidents:
        if incident.start <= tick < incident.end:
            restrict(net, state, incident.link, net.incident_speed, net.incident_capacity)


@kernel
def restrict(net: QueueNetwork, state: QueueState, link: int, speed: float, capacity: float) -> None:
    queue = state.queues[link]
    queue.crossing_s = state.crossing_s[link] / speed
    queue.headway_s = net.links[link].headway_s / capacity
    state.cruise_kmh[link] = HOUR_S * net.length_km[link] / queue.crossing_s


@kernel
def count_crossing(state: QueueState, link: int, time_s: float) -> None:
    state.queues[link].delay_s += time_s - state.crossing_s[link]
    state.queues[link].crossings += 1.0


@kernel
def measure(net: QueueNetwork, state: QueueState, elapsed_s: int) -> None:
    """Count the cars on each link, and estimate its speed from what they have been through.

    A link's time is its time when empty, plus the mean delay of three groups: the cars that left lately,
    whose weight fades; those on it that are overdue, so far; and one car with the usual wait for green.
    """
    now_s = state.clock[0].tick
    fading = _MEMORY_S / (_MEMORY_S + elapsed_s)
    for link in range(unsigned(len(state.vehicles))):
        queue = state.queues[link]
        crossing_s = state.crossing_s[link]
        queue.delay_s, queue.crossings = fading * queue.delay_s, fading * queue.crossings
        delay_s, cars = queue.delay_s + net.usual_wait_s[link], queue.crossings + 1.0
        # Few links have an overdue car, and this skips the others without a visit to their first one.
        number = queue.first if state.first_entered_s[link] + crossing_s < now_s + 1 else NOBODY
        while number != NOBODY and state.cars[number].entered_s + crossing_s < now_s:
            delay_s, cars = delay_s + now_s - state.cars[number].entered_s - crossing_s, cars + 1.0
            number = state.cars[number].behind
        state.vehicles[link] = queue.cars
        state.speed_kmh[link] = HOUR_S * net.length_km[link] / (crossing_s + max(0.0, delay_s / cars))
