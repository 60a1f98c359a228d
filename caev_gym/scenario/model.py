"""A whole scenario."""

import hashlib
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from .. import limits
from ..errors import suggest
from ..feeder.topology import outgoing_feeders
from ..maps.network import Network
from .day import Day, check_day
from .day_tables import DayTables, read_day_tables
from .districts import District, Forecast, NetLoad, read_net_load
from .feeder import USUAL_RECHARGE_S, FeederTable
from .fleet import Fleet
from .grid import Request, Score, Station
from .loaded_feeder import LoadedFeeder, read_loaded_feeder
from .map import MapSource, open_map
from .places import Places, find_places
from .section import Extended, Name, NonNegative, Positive
from .traffic import CAR_BY_CAR_MODELS, Traffic

# A kind of episode. A layer whose work depends on it keeps one table, with a row for each kind.
Kind = Literal["dispatch", "day"]


class Timeline(NamedTuple):
    """An episode's kind and length, and how it lies in the series of loads."""

    kind: Kind
    horizon_s: float
    start_hour: int | None  # None leaves it to `forecast.hours`
    needed_s: float  # of the series, from the episode's start
    spare_s: float  # of the series after that, which is kept free for the audit if it can be


@dataclass(frozen=True)
class _Inputs:
    """What a scenario's files held. It is pickled with the scenario, so workers need no shared disk."""

    network: Network = field(compare=False)
    places: Places = field(compare=False)
    net_loads: dict[str, NetLoad] = field(compare=False)
    day_tables: DayTables | None = field(compare=False)
    loaded_feeder: LoadedFeeder | None = field(compare=False)
    timeline: Timeline
    digest: str
    price_shift_s: int

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it never changes


class Scenario(Extended):
    """A world: its map, traffic, fleet, stations and requests. Get one from `load_scenario`.

    It holds distributions, never an episode's draws. Each key of a scenario file is an attribute, such as
    `scenario.fleet.size`.
    """

    _later_keys = ("task", "day", "feeder")

    format: Literal[1] = 1
    name: str = "scenario"
    description: str = ""
    task: Name | None = None  # a label by which reports group scenarios
    map: MapSource
    snap_km: Positive = 0.5
    tick_s: Annotated[NonNegative, Field(ge=0.1)] = 1.0
    step_s: Positive = 18.0
    traffic: Traffic = Traffic()
    fleet: Fleet = Fleet()
    stations: Annotated[tuple[Station, ...], Field(min_length=1)]
    requests: Annotated[tuple[Request, ...], Field(min_length=1)]
    districts: tuple[District, ...] = ()
    forecast: Forecast = Forecast()
    score: Score = Score()
    day: Day | None = None
    feeder: FeederTable | None = None

    _inputs: _Inputs = PrivateAttr()

    @property
    def kind(self) -> Kind:
        return self.timeline.kind

    @property
    def network(self) -> Network:
        """The roads of the scenario's map."""
        return self._inputs.network

    @property
    def places(self) -> Places:
        return self._inputs.places

    @property
    def net_loads(self) -> dict[str, NetLoad]:
        return self._inputs.net_loads

    @property
    def day_tables(self) -> DayTables | None:
        return self._inputs.day_tables

    @property
    def loaded_feeder(self) -> LoadedFeeder | None:
        return self._inputs.loaded_feeder

    @property
    def timeline(self) -> Timeline:
        return self._inputs.timeline

    @property
    def has_clock(self) -> bool:
        """Whether a forecast, a feeder or a working day gives each episode its time of day."""
        has_forecast = any(each.energy_kwh == "forecast" for each in self.requests)
        return has_forecast or self.feeder is not None or self.timeline.start_hour is not None

    @property
    def limits_charging(self) -> bool:
        """Whether each district's chargers share the capacity that its feeder is forecast to have spare."""
        return bool(self.feeder and self.feeder.limit_charging)

    @property
    def last_window_end_s(self) -> float:
        return max(request.window_end_s for request in self.requests)

    @property
    def horizon_s(self) -> float:
        """The episode's length in seconds: up to the last deadline, or to the end of a working day."""
        return self.timeline.horizon_s

    @property
    def steps(self) -> int:
        """The number of steps in an episode. The last may be a short one."""
        return -(-self.ticks(self.horizon_s) // self.ticks(self.step_s))

    @property
    def fingerprint(self) -> str:
        """A hash of all that decides an episode besides its seed."""
        shift_s = self._inputs.price_shift_s
        known = self.fingerprint_in_1_1
        return hashlib.sha256(f"{known} {shift_s}".encode()).hexdigest() if shift_s else known

    @property
    def fingerprint_in_1_1(self) -> str:
        """The hash that training runs of release 1.1 hold. It misses prices that have only moved in time."""
        settings = self.model_dump_json(exclude={"name", "description", "task", "map"})
        return hashlib.sha256((settings + self._inputs.digest).encode()).hexdigest()

    def ticks(self, seconds: float) -> int:
        return round(seconds / self.tick_s)

    @model_validator(mode="before")
    @classmethod
    def _is_within_limits(cls, table: Any) -> Any:
        for key, limit in [("stations", limits.STATIONS), ("requests", limits.REQUESTS)]:
            if isinstance(table, dict) and isinstance(table.get(key), list | tuple):
                limits.require_at_most(key, len(table[key]), limit)
        return table

    @model_validator(mode="after")
    def _check_and_read(self) -> Self:
        self._check_times()
        self._check_districts()
        self._check_power()
        network = open_map(self.map)
        limits.require_at_most("links", network.link_count, limits.LINKS)
        places = find_places(network, self.traffic, self.fleet, self.stations, self.snap_km)
        timeline, day_tables = self._read_kind(network, places)
        net_loads = {district.name: read_net_load(district) for district in self.districts}
        digest = hashlib.sha256(network.digest.encode())
        for load in net_loads.values():
            digest.update(f"{load.start_s} {load.interval_s}".encode() + load.values.tobytes())
        if day_tables:
            digest.update(day_tables.content())
        feeder = read_loaded_feeder(self.feeder, self.stations) if self.feeder else None
        if feeder:
            self._check_feeders(feeder)
            digest.update(feeder.digest().encode())
        shift_s = day_tables.price_shift_s() if day_tables else 0
        self._inputs = _Inputs(
            network, places, net_loads, day_tables, feeder, timeline, digest.hexdigest(), shift_s
        )
        return self

    def _read_kind(self, network: Network, places: Places) -> tuple[Timeline, DayTables | None]:
        """Check and read all that depends on the kind of episode."""
        if (day := self.day) is None:
            deadline_s = max(request.deadline_s for request in self.requests)
            spare_s = USUAL_RECHARGE_S if self.feeder else 0.0  # `recharge_s` itself must move no episode
            return Timeline("dispatch", deadline_s, None, self.last_window_end_s, spare_s), None
        check_day(day, self.step_s, self.traffic, self.fleet, self.stations, self.requests, self.score)
        tables = read_day_tables(day, network, places.core, self.snap_km)
        return Timeline("day", day.duration_s, day.start_hour, day.duration_s, 0.0), tables

    def _check_times(self) -> None:
        if self.traffic.model in CAR_BY_CAR_MODELS and self.tick_s != 1:
            raise ValueError(f"tick_s: the traffic model {self.traffic.model!r} needs 1, not {self.tick_s:g}")
        times = {"step_s": self.step_s}
        for index, request in enumerate(self.requests):
            times[f"requests[{index}].firm_s"] = request.firm_s
            times[f"requests[{index}].deadline_s"] = request.deadline_s
        for name, seconds in times.items():
            if abs(self.ticks(seconds) * self.tick_s - seconds) > 1e-9 * seconds:
                raise ValueError(f"{name}: {seconds:g} is no whole number of ticks of {self.tick_s:g} s")
        deadline_s = max(request.deadline_s for request in self.requests)
        limits.require_at_most("ticks up to the last deadline_s", self.ticks(deadline_s), limits.TICKS)
        limits.require_at_most("ticks in step_s", self.ticks(self.step_s), limits.TICKS)

    def _check_districts(self) -> None:
        served = dict.fromkeys(station.district for station in self.stations)
        with_series = [district.name for district in self.districts]
        if len(set(with_series)) < len(with_series):
            raise ValueError("districts: two have the same name")
        if self.feeder and self.districts:
            raise ValueError("districts: a feeder has its own loads and limits, so give one or the other")
        for index, request in enumerate(self.requests):
            if request.district not in served:
                raise ValueError(
                    f"requests[{index}].district: no station is in {request.district!r}. "
                    + suggest(request.district, served)
                )
            if request.energy_kwh == "forecast" and request.district not in with_series and not self.feeder:
                raise ValueError(
                    f"requests[{index}].energy_kwh: a forecast needs a [[districts]] table "
                    f"named {request.district!r}, with its load and import limit, or else a [feeder]"
                )
        in_order = sorted(enumerate(self.requests), key=lambda item: (item[1].district, item[1].firm_s))
        for (first, earlier), (second, later) in pairwise(in_order):
            is_settled = self.ticks(earlier.deadline_s) < self.ticks(later.firm_s)  # however short its window
            is_over = is_settled and earlier.window_end_s - 1e-9 <= later.firm_s
            if earlier.district == later.district and not is_over:
                raise ValueError(
                    f"requests[{second}] overlaps requests[{first}] in district {later.district!r}: "
                    f"it is firm at {later.firm_s:g} s, "
                    f"and the other's window ends at {earlier.window_end_s:.15g} s"
                )

    def _check_feeders(self, feeder: LoadedFeeder) -> None:
        """Refuse two districts on one outgoing feeder, since each would ask for all that it needs."""
        forecast = {request.district for request in self.requests if request.energy_kwh == "forecast"}
        owners: dict[int, str] = {}
        outgoing = outgoing_feeders(feeder.circuit)[feeder.station_nodes].tolist()
        for index, (station, number) in enumerate(zip(self.stations, outgoing, strict=True)):
            owner = owners.setdefault(number, station.district) if station.district in forecast else None
            if owner not in (None, station.district):
                raise ValueError(
                    f"stations[{index}]: {station.district!r} and {owner!r} are on one outgoing "
                    "feeder, so their forecasts would ask for the same energy. Make them one district"
                )

    def _check_power(self) -> None:
        unlimited = [index for index, station in enumerate(self.stations) if station.power_kw is None]
        if unlimited and self.fleet.has_bookings:
            raise ValueError(
                f"stations[{unlimited[0]}].power_kw: give a power, "
                "since bookings cut a vehicle's time at the plug"
            )
