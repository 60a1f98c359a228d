"""A scenario's town in SUMO: its roads, its other drivers, and room for the fleet."""

from contextlib import contextmanager

import libsumo
import numpy as np

from caev_gym.traffic.trips import sample_trips

from .roads import build_roads, write_xml

_GAP_M = 2.5  # SUMO's default
_OPTIONS = [
    *("--no-step-log", "--no-warnings", "--xml-validation", "never"),
    *("--ignore-junction-blocker", "10"),  # drivers edge round a car that has stood in a junction so long
]


class Town:
    def __init__(self, scenario, folder):
        self.scenario, self.trips, self._folder = scenario, sample_trips(scenario), folder
        self._roads = build_roads(scenario, self.trips, folder)
        self._warmed_up = str(folder / "warmed-up.xml")

    @contextmanager
    def running(self, trips_per_hour, seed, seconds):
        """SUMO at the end of the scenario's warm-up, with drivers for so many seconds more."""
        drivers = self._drivers(trips_per_hour, seed, self.scenario.traffic.warm_up_s + seconds)
        routes = write_xml(self._folder / "drivers.xml", "routes", drivers)
        self._options = [*self._roads, "-r", routes, "--seed", str(seed), *_OPTIONS]
        libsumo.start(["sumo", *self._options])
        try:
            libsumo.simulationStep(self.scenario.traffic.warm_up_s)
            libsumo.simulation.saveState(self._warmed_up)
            yield
        finally:
            libsumo.close()

    def rewind(self):
        """Go back to the end of the warm-up."""
        begin_s = str(self.scenario.traffic.warm_up_s)
        libsumo.load([*self._options, "--load-state", self._warmed_up, "--begin", begin_s])

    def _drivers(self, trips_per_hour, seed, seconds):
        """Trips from the sample that `spillback` is built on, starting as a Poisson process."""
        length_m = self.scenario.traffic.vehicle_spacing_m - _GAP_M
        yield "vType", {"id": "driver", "length": length_m}
        yield "vType", {"id": "fleet", "length": length_m, "speedDev": 0, "sigma": 0}
        rng, trips = np.random.default_rng(seed), self.trips
        starts_s = np.sort(rng.uniform(0, seconds, rng.poisson(trips_per_hour * seconds / 3600)))
        for index, trip in enumerate(rng.integers(len(trips), size=len(starts_s))):
            links = trips.links[trips.start[trip] : trips.start[trip + 1]]
            start = {"depart": f"{starts_s[index]:.1f}", "departLane": "best", "departSpeed": "max"}
            route = "route", {"edges": " ".join(map(str, links))}
            yield "vehicle", {"id": f"driver{index}", "type": "driver", **start}, route


def add_fleet_vehicle(name, links):
    """It starts from rest at the beginning of its first link, as soon as there is a gap."""
    libsumo.route.add(name, [str(link) for link in links])
    libsumo.vehicle.add(name, name, "fleet", departLane="best", departPos="0")


def teleports():
    """How often SUMO has lifted a vehicle out of a jam or a collision, since it started."""
    return int(libsumo.simulation.getParameter("", "stats.teleports.total"))
