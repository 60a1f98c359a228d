"""Cars and incidents inside SUMO, driven through `libsumo`."""

import itertools
from collections import deque
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

import libsumo

from .process import ADDITIONS_FILE, ROADS_FILE, Departure, Driver, Progress, SavedState

_OPTIONS = [
    *("--net-file", ROADS_FILE, "--additional-files", ADDITIONS_FILE),
    *("--no-step-log", "--no-warnings", "--xml-validation", "never"),
    *("--ignore-junction-blocker", "10"),  # drivers edge round a car that has stood in a junction so long
]
_CREEP_KMH = 0.1  # SUMO takes no limit of 0
_BRAKING = 4.0  # m/s², a little under SUMO's default


@dataclass
class _FleetVehicle:
    name: str
    links: list[int]
    bound_to: int = -1  # the index of the last link that it cannot avoid
    speed_kmh: float = 0.0


@dataclass
class _Incident:
    headway_s: float
    next_s: float = 0.0  # when the next car may leave
    cars: set[str] = field(default_factory=set)  # on the link a second ago
    held: set[str] = field(default_factory=set)


class SumoEngine:
    """One run of SUMO. Call `start` first. Times count from the start of the warm-up."""

    def start(self, folder: Path, seed: int, saved: SavedState | None, departures: list[Departure]) -> None:
        """Begin on empty roads, or from what `save` returned."""
        if libsumo.simulation.isLoaded():
            libsumo.close()
        self._folder = folder
        self._now_s = saved.time_s if saved else 0
        self._drivers = saved.drivers if saved else {}
        state = ["--load-state", saved.file_name, "--begin", str(self._now_s)] if saved else []
        with chdir(self._folder):
            libsumo.start(["sumo", *state, "--seed", str(seed), *_OPTIONS])
        self._departures = deque(departures)
        self._serials = itertools.count()
        self._crossings: list[tuple[int, float]] = []
        self._fleet: dict[int, _FleetVehicle] = {}
        self._incidents: dict[int, _Incident] = {}

    def save(self, file_name: str) -> SavedState:
        with chdir(self._folder):
            libsumo.simulation.saveState(file_name)
        return SavedState(file_name, self._now_s, self._drivers)

    def run(self, seconds: int) -> dict[int, Progress]:
        """Move on, and return what the fleet did in the last second."""
        progress: dict[int, Progress] = {}
        for _ in range(seconds):
            while self._departures and self._departures[0].time_s <= self._now_s:
                _, car, links = self._departures.popleft()
                self._drivers[car] = Driver(links, entered_s=self._now_s)
                _add(str(car), "driver", links, departSpeed="max")
            for link, incident in self._incidents.items():
                self._meter(link, incident)
            libsumo.simulationStep()
            self._now_s += 1
            arrived = set(libsumo.simulation.getArrivedIDList())
            self._follow_drivers(arrived)
            progress = {index: self._progress(index, arrived) for index in list(self._fleet)}
        return progress

    def census(self) -> tuple[dict[int, Driver], list[tuple[int, float]]]:
        """The other drivers, and the link and seconds of each of their crossings since the last call."""
        crossings, self._crossings = self._crossings, []
        return self._drivers, crossings

    def teleports(self) -> int:
        """How often SUMO has lifted a car out of a jam or a collision."""
        return int(libsumo.simulation.getParameter("", "stats.teleports.total"))

    def steer(self, index: int, onward: list[int], command_kmh: float) -> None:
        """Give a fleet vehicle its links after the one that it is bound to. A parked one starts from rest."""
        if index in self._fleet:
            vehicle = self._fleet[index]
            if vehicle.links[vehicle.bound_to + 1 :] != onward:
                here = max(0, libsumo.vehicle.getRouteIndex(vehicle.name))
                ahead = vehicle.links[here : vehicle.bound_to + 1] + onward
                libsumo.vehicle.setRoute(vehicle.name, [str(link) for link in ahead])
                vehicle.links[vehicle.bound_to + 1 :] = onward
        else:
            vehicle = self._fleet[index] = _FleetVehicle(f"fleet{next(self._serials)}", onward)
            _add(vehicle.name, "fleet", onward, departPos="0")
        libsumo.vehicle.setMaxSpeed(vehicle.name, max(command_kmh, _CREEP_KMH) / 3.6)

    def remove(self, index: int) -> None:
        libsumo.vehicle.remove(self._fleet.pop(index).name)

    def restrict(self, link: int, speed_kmh: float, headway_s: float) -> None:
        """Set a link's speed limit, and the least time between the cars that leave it. 0 lifts that."""
        libsumo.edge.setMaxSpeed(str(link), speed_kmh / 3.6)
        if headway_s:
            self._incidents.setdefault(link, _Incident(headway_s))
        elif link in self._incidents:
            _release(self._incidents.pop(link).held)

    def _meter(self, link: int, incident: _Incident) -> None:
        """Hold cars at the end of a link until it is their turn. One that cannot stop delays the next."""
        cars = libsumo.edge.getLastStepVehicleIDs(str(link))
        for _ in incident.cars.difference(cars):
            incident.next_s = max(incident.next_s, self._now_s - 1) + incident.headway_s
        _release(incident.held)
        incident.cars = set(cars)
        incident.held = set()
        length_m = libsumo.lane.getLength(f"{link}_0")
        by_distance = sorted((length_m - libsumo.vehicle.getLanePosition(car), car) for car in cars)
        for turn, (left_m, car) in enumerate(by_distance):
            stopping_ms = (_BRAKING**2 + 2 * _BRAKING * max(0.0, left_m - 0.1)) ** 0.5 - _BRAKING
            if turn > 0 or self._now_s + 1 < incident.next_s:
                libsumo.vehicle.setSpeed(car, min(stopping_ms, libsumo.vehicle.getAllowedSpeed(car)))
                incident.held.add(car)

    def _follow_drivers(self, arrived: set[str]) -> None:
        for car, driver in list(self._drivers.items()):
            if (name := str(car)) in arrived:
                index = len(self._drivers.pop(car).links)
            else:
                index = libsumo.vehicle.getRouteIndex(name)
            while driver.index < index:
                if driver.index >= 0:
                    self._crossings.append((driver.links[driver.index], self._now_s - driver.entered_s))
                driver.index += 1
                driver.entered_s = self._now_s

    def _progress(self, index: int, arrived: set[str]) -> Progress:
        vehicle = self._fleet[index]
        first = vehicle.bound_to + 1
        if vehicle.name in arrived:
            return Progress(self._fleet.pop(index).links[first:], 0.0, vehicle.speed_kmh, True)
        road = libsumo.vehicle.getRoadID(vehicle.name)  # empty until it finds a gap, and inside a teleport
        here = max(0, libsumo.vehicle.getRouteIndex(vehicle.name)) + road.startswith(":")
        vehicle.bound_to = max(vehicle.bound_to, min(here, len(vehicle.links) - 1))
        share_left = 1.0
        if road == str(vehicle.links[vehicle.bound_to]):
            share_left -= libsumo.vehicle.getLanePosition(vehicle.name) / libsumo.lane.getLength(f"{road}_0")
        vehicle.speed_kmh = speed_kmh = 3.6 * max(0.0, libsumo.vehicle.getSpeed(vehicle.name))
        return Progress(vehicle.links[first : vehicle.bound_to + 1], max(0.0, share_left), speed_kmh, False)


def _add(name: str, kind: str, links: list[int], **start: str) -> None:
    libsumo.route.add(name, [str(link) for link in links])
    libsumo.vehicle.add(name, name, kind, departLane="best", **start)


def _release(cars: set[str]) -> None:
    for car in cars.intersection(libsumo.vehicle.getIDList()) if cars else ():
        libsumo.vehicle.setSpeed(car, -1)
