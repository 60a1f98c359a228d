"""The record of an episode of K steps, which tables and figures are made from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Records
from ..fleet.vehicles import NONE, STATUSES, WAITING
from ..scenario.model import Scenario
from ..simulation.moment import Moment
from ..units import HOUR_S
from .amounts import progress_texts
from .clocks import Clock, Stopwatch
from .map.geometry import MapGeometry

if TYPE_CHECKING:
    import pandas as pd

Headline = tuple[str, str, str]  # a main figure's name, value and remark


class PlannedRoute(NamedTuple):
    """Where a vehicle means to drive at the start of a step, and how far along that it gets."""

    links: list[int]  # from the one that it is on, to its station
    behind_km: float  # of the first link, at the start
    to_target_km: float  # at the start; NaN without a target, or with no road to it
    touched: int  # how many of the links it drives on in this step


class OrderSpans(NamedTuple):
    """The N spans of time, one after another, within which no new order is given."""

    end_s: Floats  # (N,)
    ordered: Records  # (N, V) the vehicles at a span's start, once they have their orders
    after: Records  # (N, V) at its end
    has_arrived: Bools  # (N, V) at its target, before the span or the order ended


class AnyTrace(ABC):
    """What the summary, the table and the page need from the record of any kind of episode."""

    scenario: Scenario
    requests: Records  # (Q,) as they were settled
    time_s: Floats  # (K + 1,) at the reset and after each step
    vehicles: Records  # (K + 1, V)
    request_kwh: Floats  # (K + 1, Q) the outlook, until firm
    amount_times_s: Floats  # (N,) at which the player's amounts change: each step, or each minute of a day
    secured_kwh: Floats  # (N, Q)
    accounts: Mapping[str, float]  # the terms of the score, if it is in money
    clock: Clock
    order_words: ClassVar[str]  # what an order that serves a request says before its station

    @abstractmethod
    def headlines(self, info: Mapping[str, Any]) -> list[Headline]: ...

    @abstractmethod
    def table_columns(self) -> tuple[Records, dict[str, Any]]:
        """The vehicles with their places on the map, and `status`, `station` and more columns, (K + 1, V)."""

    @abstractmethod
    def order_spans(self) -> OrderSpans: ...

    def energies_kwh(self) -> tuple[Floats, Floats]:
        """The mobility and the grid energy of each vehicle, (N, V)."""
        return self.vehicles["mobility_kwh"], self.vehicles["grid_kwh"]

    def station_label(self, index: int) -> str:
        station = self.scenario.stations[index]
        return f"station {index} ({', '.join(filter(None, [station.name, station.district]))})"

    def order_text(self, target: int) -> str:
        return "None" if target == NONE else f"{self.order_words} {self.station_label(target)}"

    def table(self) -> "pd.DataFrame":
        """A row for each vehicle and time: its state then, and what it did in the step that ended then."""
        import pandas as pd  # slow to import

        vehicles, columns = self.table_columns()
        rows = vehicles.T.ravel()
        columns = {name: values.T.ravel() for name, values in columns.items()}
        station = columns.pop("station")
        geometry = MapGeometry(self.scenario.network)
        lat, lon = geometry.degrees(geometry.locate(rows))
        districts = np.array([*(site.district for site in self.scenario.stations), None], object)
        return pd.DataFrame(
            {
                "vehicle": np.arange(len(rows)) // len(self.time_s),
                "time_s": np.resize(self.time_s, len(rows)),
                "status": columns.pop("status"),
                "lat": lat,
                "lon": lon,
                **{name: rows[name] for name in ("mobility_kwh", "grid_kwh", "driven_km")},
                "station": pd.Series(station, dtype="Int64").mask(station == NONE),
                "district": districts[station],
                **columns,
            }
        )

    @staticmethod
    def _delivered(info: Mapping[str, Any]) -> Headline:
        delivered, requested = progress_texts(info["delivered_kwh"], info["requested_kwh"])
        return "Delivered", delivered, f"of {requested} kWh"


@dataclass(eq=False, repr=False)
class Trace(AnyTrace):
    """The record of an episode of dispatch."""

    scenario: Scenario
    moments: list[Moment]  # (K + 1,) at the reset and after each step
    ordered: Records  # (K, V) the vehicles at each step's start, once they have its orders
    routes: list[dict[int, PlannedRoute]]  # (K,) of the vehicles that are driving
    requests: Records
    planned: Bools  # (K, V) where the policy says that it planned
    order_words = "Go to"

    def __post_init__(self) -> None:
        self.time_s = np.array([moment.time_s for moment in self.moments])
        self.amount_times_s = self.time_s
        self.vehicles = np.stack([moment.vehicles for moment in self.moments])
        self.request_kwh = np.stack([moment.request_kwh for moment in self.moments])
        self.secured_kwh = np.stack([moment.secured_kwh for moment in self.moments])
        self.accounts = {}
        self.clock = Stopwatch()

    def headlines(self, info: Mapping[str, Any]) -> list[Headline]:
        return [
            ("Score", f"{info['score']:.1f}", "kWh"),
            self._delivered(info),
            ("Vehicles sent", f"{info['dispatched']}", f"of {self.scenario.fleet.size}"),
            ("On time", f"{info['on_time']}", f"of {info['on_time'] + info['late']} due at a deadline"),
            ("Called back", f"{info['called_back']}", f"of {info['dispatched']} sent"),
            ("Stranded", f"{info['stranded']}", ""),
            ("Used to drive", f"{info['mobility_used_kwh']:.1f}", "kWh"),
        ]

    def table_columns(self) -> tuple[Records, dict[str, Any]]:
        steps, size = self.ordered.shape

        def after_reset(values: np.ndarray, at_reset: object) -> np.ndarray:
            return np.vstack([np.full((1, size), at_reset, values.dtype), values])

        links = [[" ".join(map(str, self.entered_links(k, v))) for v in range(size)] for k in range(steps)]
        return self.vehicles, {
            "status": np.array(STATUSES)[self.vehicles["status"]],
            "station": after_reset(self.ordered["target"], NONE),
            "distance_km": after_reset(self.distance_km[:, 1], np.nan),
            "speed_kmh": after_reset(self.speed_kmh, 0.0),
            "links": after_reset(np.array(links, object), ""),
            "rerouted": after_reset(self.rerouted, False),
        }

    def order_spans(self) -> OrderSpans:
        after = self.vehicles[1:]
        has_arrived = (self.ordered["status"] == WAITING) | (after["arrived_s"] != self.ordered["arrived_s"])
        return OrderSpans(self.time_s[1:], self.ordered, after, has_arrived)

    @cached_property
    def driven_km(self) -> Floats:
        """The distance driven in each step, (K, V)."""
        return np.asarray(np.diff(self.vehicles["driven_km"], axis=0))

    @cached_property
    def speed_kmh(self) -> Floats:
        """The mean speed in each step, (K, V)."""
        return np.asarray(HOUR_S * self.driven_km / np.diff(self.time_s)[:, None])

    @cached_property
    def distance_km(self) -> Floats:
        """The distance to the target at each step's start and end, (K, 2, V), or NaN without a target."""
        start_km = np.where(self.ordered["target"] >= 0, 0.0, np.nan)
        for step, routes in enumerate(self.routes):
            start_km[step, list(routes)] = [route.to_target_km for route in routes.values()]
        end_km = np.maximum(0.0, start_km - self.driven_km)
        return np.stack([start_km, end_km], axis=1)

    @cached_property
    def rerouted(self) -> Bools:
        """Whether a step's route differs from what was left of the one before, (K, V)."""
        changed = np.zeros(self.ordered.shape, bool)
        for step in range(1, len(self.routes)):
            for vehicle, route in self.routes[step].items():
                before = self.routes[step - 1].get(vehicle)
                if before and not np.isnan(before.to_target_km + route.to_target_km):
                    is_on_link = int(self.ordered["link"][step, vehicle] >= 0)
                    left = before.links[max(0, before.touched - is_on_link) :]
                    changed[step, vehicle] = route.links != left
        return changed

    @property
    def sent(self) -> Bools:
        """Whether each vehicle was ever given a station, (V,)."""
        return np.asarray(self.moments[-1].vehicles["called_out"])

    def entered_links(self, step: int, vehicle: int) -> list[int]:
        """The links that a vehicle turned into during a step."""
        route = self.routes[step].get(vehicle)
        return route.links[int(self.ordered["link"][step, vehicle] >= 0) : route.touched] if route else []

    def fate(self, vehicle: int) -> dict[str, Any]:
        """What became of a vehicle that was given a station."""
        states = self.vehicles[:, vehicle]
        targets = self.ordered["target"][:, vehicle]
        return {
            "stations": ", ".join(map(str, dict.fromkeys(targets[targets >= 0].tolist()))),
            "status": STATUSES[states["status"][-1]],
            "sent_s": self.time_s[np.argmax(targets >= 0)],
            "driven_km": states["driven_km"][-1],
            "reroutes": self.rerouted[:, vehicle].sum(),
            "used_kwh": states["used_kwh"][-1],
            "given_kwh": states["grid_kwh"][0] - states["grid_kwh"][-1],
        }
