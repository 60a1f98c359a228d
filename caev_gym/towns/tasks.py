"""Random tasks on any map, which are about as hard on each because their times follow its typical trip."""

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .. import draws
from ..arrays import Records
from ..maps.groups import compass_names, group
from ..maps.load import load_network
from ..maps.network import Network
from ..scenario.fleet import Fleet
from ..scenario.merge import Table
from ..scenario.model import Scenario
from ..seeds import checked_seed
from ..simulation.compiled_scenario import compile_scenario
from ..simulation.typical_trip import median_trip_s, usual_trips
from ..traffic.kept import keep_model
from ..traffic.queues.model import QueueModel, QueueTraffic, build_queue_model
from ..units import HOUR_S
from .sizing import TYPICAL_SPEEDS, driving_side, rounded
from .stations import junction_sites, points_km, require_crossings

if TYPE_CHECKING:
    import networkx as nx

Span = tuple[float, float]
Option = TypeVar("Option")


class _Recipe(NamedTuple):
    """A kind of task. Each task draws its own values from the spans, and times are in typical trips."""

    description: str
    districts: tuple[int, ...]
    deadline: Span  # from the start of its wave
    plugs_a_vehicle: Span  # that could come in time
    asked_share: Span  # the most that a request asks, over what those vehicles could bring
    notice: Span | None = None  # None is firm from the start
    chance: Span | None = None
    waves: int = 1
    mobility_trips: Span | None = None  # the vehicles' mobility energy, in typical trips, if it binds


_RECIPES = {
    "firm": _Recipe(
        "One firm request has few plugs and a tight deadline.",
        districts=(1,),
        deadline=(0.7, 1.0),
        plugs_a_vehicle=(0.5, 0.8),
        asked_share=(0.8, 1.0),
    ),
    "battery": _Recipe(
        "One firm request must be met by vehicles that can barely make the trip.",
        districts=(1,),
        deadline=(0.9, 1.3),
        plugs_a_vehicle=(0.7, 1.0),
        asked_share=(0.8, 1.0),
        mobility_trips=(0.2, 1.6),
    ),
    "outlook": _Recipe(
        "Several districts confirm their requests, or drop them, less than a trip ahead.",
        districts=(2, 3),
        deadline=(1.0, 1.4),
        plugs_a_vehicle=(0.6, 0.9),
        asked_share=(0.55, 0.8),
        notice=(0.2, 0.45),
        chance=(0.4, 0.7),
    ),
    "waves": _Recipe(
        "Several districts may each ask twice at short notice, for about all of the fleet's energy.",
        districts=(2, 3),
        deadline=(0.8, 1.2),
        plugs_a_vehicle=(0.5, 0.8),
        asked_share=(0.45, 0.65),
        notice=(0.2, 0.45),
        chance=(0.5, 0.8),
        waves=2,
    ),
}

_SPEED_FACTORS = (0.62, 0.82)  # around the typical one, as between a real town's morning and its evening
_PARTS = 4  # of a town, each of which may be a district
_STATIONS_A_DISTRICT = {1: (3, 4, 6, 8), 2: (2, 3, 4), 3: (2, 3)}
_FLEET_SIZE = (14, 44)
_STEPS_S = (9, 18, 36, 72)
_STEPS_A_TRIP = 8  # at least
_POWERS_KW = (22, 50, 75, 150)
_LEAST_OFFER_KWH = 12  # that a plug gives within a window
_WINDOWS_S = (1800, 3000)
_LEAST_WAVE_WINDOW_S = 300
_LEAST_ASKED = 0.5  # of the most
_BUSY_FLEETS = 0.4  # the share of tasks that have bookings, and of those that have customers
_BUSY_SHARE = 0.3  # of their vehicles


def random_scenario(map: "str | os.PathLike[str] | nx.Graph[Any] | Network", seed: int) -> Scenario:
    """Draw a task for a map: its districts, stations, fleet and requests, in traffic at real speeds.

    The task may differ in a later release, unlike those of `load_suite`.

    Args:
        map: Anything that `load_network` takes.
        seed: It decides the task. Successive seeds take the four kinds in turn, and `scenario.task` names
            the kind: 0 is `"firm"`, 1 `"battery"`, 2 `"outlook"` and 3 `"waves"`.

    Returns:
        The scenario. Like any other, it holds distributions from which each episode draws.

    Raises:
        InputError: The map cannot be read, or is too small.
    """
    seed = checked_seed(seed)
    network = load_network(map)
    require_crossings(network)
    task, recipe = list(_RECIPES.items())[seed % len(_RECIPES)]
    rng = np.random.default_rng((seed, network.node_count))  # so that towns do not get the same fleets
    stations = _stations(network, _pick(rng, recipe.districts), rng)
    trial = Scenario.model_validate(
        {
            "name": f"{network.name}-{task}-{seed}",
            "description": recipe.description,
            "task": task,
            "map": map if isinstance(map, str | os.PathLike) else network,
            "traffic": {"model": "queues", **TYPICAL_SPEEDS, "speed_factor": _SPEED_FACTORS}
            | {"drives_on": driving_side(network)},
            "stations": stations,
            "requests": [{"district": stations[0]["district"], "energy_kwh": 0, "deadline_s": 60}],
        }
    )
    trial = _with_rounded_demand(trial)
    return trial.model_copy(update=_Task(recipe, trial, rng).settings())


def _with_rounded_demand(trial: Scenario) -> Scenario:
    """The trial with the demand that fits its map written out. Its drivers' trips stay the same."""
    fitted = QueueTraffic(trial)
    demand = [rounded(each) for each in fitted.demand.span]
    stated = trial.model_copy(update={"traffic": trial.traffic.model_copy(update={"trips_per_hour": demand})})
    keep_model(build_queue_model, stated, lambda: QueueModel(stated, fitted.trips, fitted.net))
    return stated


def _stations(network: Network, districts: int, rng: np.random.Generator) -> list[Table]:
    """Stations at random crossings, in some of the town's parts."""
    sites = junction_sites(network)
    points = points_km(network, sites)
    parts = group(points, _PARTS)
    names = compass_names(points, parts)
    return [
        {"district": names[part], "at": sites[member].node_id}
        for part in _some(rng, range(len(parts)), districts)
        for member in _some(rng, parts[part].tolist(), _pick(rng, _STATIONS_A_DISTRICT[districts]))
    ]


class _Task:
    """The times and sizes of one task, given a trial scenario with its stations and traffic."""

    def __init__(self, recipe: _Recipe, trial: Scenario, rng: np.random.Generator) -> None:
        self._recipe = recipe
        self._trial = trial
        self._rng = rng
        self._trips = usual_trips(compile_scenario(trial))
        self._trip_s = median_trip_s(self._trips)
        fitting_s = [step_s for step_s in _STEPS_S if _STEPS_A_TRIP * step_s <= self._trip_s]
        self._step_s = max(fitting_s, default=_STEPS_S[0])
        self._fleet_size = round(self._draw(_FLEET_SIZE))
        self._window_s = _pick(rng, _WINDOWS_S)
        if recipe.waves > 1:
            self._window_s = max(_LEAST_WAVE_WINDOW_S, self._steps_s(0.5))
        least_kw = _LEAST_OFFER_KWH * HOUR_S / self._window_s
        self._power_kw = min(power_kw for power_kw in _POWERS_KW if power_kw >= least_kw)

    def settings(self) -> Table:
        lead_s = self._steps_s(self._draw(self._recipe.deadline))
        mobility = self._mobility_charge()
        stations: list[Table] = []
        requests: list[Table] = []
        districts = np.array([station.district for station in self._trial.stations])
        for later, district in enumerate(dict.fromkeys(districts.tolist())):
            members = np.flatnonzero(districts == district)
            deadline_s = lead_s + later * self._step_s
            vehicles = self._fleet_size * _reaching_share(self._trips[members], deadline_s, mobility)
            plugs = max(1, round(self._draw(self._recipe.plugs_a_vehicle) * vehicles / len(members)))
            equipment = {"plugs": plugs, "power_kw": self._power_kw}
            stations += [self._trial.stations[k].model_dump(exclude_unset=True) | equipment for k in members]
            most_kwh = self._draw(self._recipe.asked_share) * self._supply_kwh(vehicles, plugs * len(members))
            period_s = self._step_s * math.ceil(self._window_s / self._step_s) + lead_s
            for wave in range(self._recipe.waves):
                requests.append(self._request(district, most_kwh, deadline_s + wave * period_s))
        requests.sort(key=lambda request: request["deadline_s"])
        fleet = {"size": self._fleet_size, **self._other_work(lead_s, requests[-1]["deadline_s"])}
        if mobility:
            fleet["mobility_charge"] = mobility
        return {"step_s": self._step_s, "stations": stations, "requests": requests, "fleet": fleet}

    def _request(self, district: str, most_kwh: float, deadline_s: int) -> Table:
        energy_kwh = rounded(_LEAST_ASKED * most_kwh), rounded(most_kwh)
        request = {"district": district, "energy_kwh": energy_kwh, "deadline_s": deadline_s}
        if self._recipe.notice and self._recipe.chance:
            request["notice_s"] = self._steps_s(self._draw(self._recipe.notice))
            request["chance"] = round(self._draw(self._recipe.chance), 1)
        return request | {"window_s": self._window_s}

    def _supply_kwh(self, vehicles: float, plugs: int) -> float:
        """What the fullest of so many vehicles could give at so many plugs, and at least one vehicle's."""
        fleet = Fleet()
        emptiest, fullest = fleet.grid_charge
        plugged = max(1.0, min(vehicles, plugs))
        charges = np.linspace(fullest - (fullest - emptiest) * plugged / max(1.0, vehicles), fullest)
        offers_kwh = np.minimum(fleet.grid_capacity_kwh * charges, self._power_kw * self._window_s / HOUR_S)
        return plugged * float(offers_kwh.mean())

    def _mobility_charge(self) -> Span | None:
        if (trips := self._recipe.mobility_trips) is None:
            return None
        share = float(np.median(self._trips["energy_kwh"])) / Fleet().mobility_capacity_kwh
        return rounded(trips[0] * share), rounded(min(1.0, trips[1] * share))

    def _other_work(self, lead_s: int, last_deadline_s: int) -> Table:
        """The keys of the fleet's bookings and customers, which some tasks have."""
        keys: Table = {}
        if self._rng.random() < _BUSY_FLEETS:
            keys |= {"booked_share": _BUSY_SHARE, "booked_s": (lead_s, last_deadline_s + self._window_s)}
        if self._rng.random() < _BUSY_FLEETS and not self._recipe.mobility_trips:
            keys |= {"on_trip_share": _BUSY_SHARE, "free_s": (self._step_s, max(self._step_s, lead_s // 2))}
        return keys

    def _steps_s(self, trips: float) -> int:
        """So many typical trips, as a whole number of steps."""
        return self._step_s * max(1, round(trips * self._trip_s / self._step_s))

    def _draw(self, span: Span) -> float:
        return float(draws.uniform(self._rng, span, ()))


def _reaching_share(trips: Records, deadline_s: float, mobility_charge: Span | None) -> float:
    """The share of the fleet that has the time and the energy for the nearest of some stations."""
    nearest = np.take_along_axis(trips, trips["cost"].argmin(axis=0)[None], axis=0)
    low_kwh, high_kwh = Fleet().mobility_capacity_kwh * np.array(mobility_charge or Fleet().mobility_charge)
    has_energy = np.interp(nearest["energy_kwh"], (low_kwh, high_kwh), (1, 0))
    return float((has_energy * (nearest["cost"] <= deadline_s)).mean())


def _pick(rng: np.random.Generator, options: Sequence[Option]) -> Option:
    return _some(rng, options, 1)[0]


def _some(rng: np.random.Generator, options: Sequence[Option], count: int) -> list[Option]:
    """At most `count` different options, in the order in which they are given."""
    return [options[index] for index in sorted(np.argsort(rng.random(len(options)))[:count])]
