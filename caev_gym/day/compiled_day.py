"""A working day's scenario, worked out once into the arrays that all its episodes share."""

from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints, copy_bytes
from ..errors import InputError
from ..fleet.start import draw_vehicles, listed_vehicles
from ..fleet.vehicles import NONE
from ..grid.calendar import Calendar, calendar_of
from ..grid.headroom import PERIOD_S, Headroom
from ..grid.outlook import Operator
from ..grid.state import district_names, starting_requests, starting_stations
from ..scenario.model import Scenario
from ..seeds import FLEET, OPERATOR, RIDERS, purpose_of
from ..simulation.compiled_scenario import kept_compilation
from ..units import HOUR_S, MINUTE_S
from .demand import RIDER, demand_of
from .state import ACCOUNTS, CLOCK, METRICS, PLACE, DayRules, DayWorld, Rates
from .travel import travel_of
from .travel_times import travel_times_of
from .vehicles import DAY_VEHICLE, STRANDED

_AHEAD_S = 1800  # how far the expected rides look
HEADROOM_PERIODS = 16  # how far the outlook of headroom looks, with the present period


class CompiledDay:
    """The arrays that all episodes of a working day share. Get one from `compile_day`."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.day is None or scenario.day_tables is None:
            raise InputError(
                f"Day-v0 needs a scenario with a [day] table, such as `day`, and {scenario.name!r} has none. "
                "`caev-gym new --day` writes one for any map."
            )
        self.scenario = scenario
        self.day = scenario.day
        self._prices = scenario.day_tables.prices
        self.steps = scenario.steps
        self.step_minutes = int(scenario.step_s / MINUTE_S)
        self.operator = Operator(scenario)
        self._headroom = Headroom(scenario, HEADROOM_PERIODS) if scenario.limits_charging else None
        if self._headroom:
            self._calendar = calendar_of(scenario)
        self.travel_times = travel_times_of(scenario, self.day)
        self.demand = demand_of(self.day, scenario.day_tables.trips, self.travel_times)
        fleet = scenario.fleet
        travel = travel_of(self.travel_times, self.day, fleet, scenario.traffic)
        zones = travel.zone_count
        nearest_station = travel.time_s[:, zones:, :zones].mean(axis=0).argmin(axis=0)
        self.rules = DayRules(
            travel=travel,
            rates=Rates._make(getattr(self.day.prices, name) for name in Rates._fields),
            step_s=scenario.step_s,
            patience_s=self.day.patience_s,
            mobility_capacity_kwh=fleet.mobility_capacity_kwh,
            grid_capacity_kwh=fleet.grid_capacity_kwh,
            charging_efficiency=self.day.charging_efficiency,
            nearest_station=nearest_station,
            expected_rides=self._expected_rides(nearest_station),
        )
        self._place_of_junction = self.travel_times.zone_of_junction.copy()
        self._place_of_junction[scenario.places.stations] = zones + np.arange(len(scenario.stations))
        self._stations = starting_stations(scenario)
        self._requests = starting_requests(scenario)
        listed = listed_vehicles(scenario)
        self._vehicles = np.zeros(fleet.size, DAY_VEHICLE)
        self._vehicles[list(listed.dtype.names)] = listed
        self._vehicles["station"] = NONE
        self._tariff = np.take(self.day.prices.electricity_per_kwh, self.day.clock_hours)
        state_bytes = sum(array.nbytes for array in self.new_worlds(1))
        self.world_bytes = 2 * state_bytes + 20 * fleet.size * len(scenario.stations)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it never changes

    @property
    def prices_per_kwh(self) -> Floats:
        """Every price that an episode can have."""
        return self._tariff if self._prices is None else self._prices.per_kwh.values

    def new_worlds(self, count: int) -> DayWorld:
        """Room for so many worlds, along a first axis."""
        audited_minutes = self.steps * self.step_minutes if self.scenario.feeder else 0
        periods = int(self.day.duration_s // PERIOD_S) + 1 if self._headroom else 0
        districts = len(district_names(self.scenario))
        return DayWorld(
            clock=np.zeros((count, 1), CLOCK),
            metrics=np.zeros((count, 1), METRICS),
            accounts=np.zeros((count, 1), ACCOUNTS),
            vehicles=np.zeros((count, len(self._vehicles)), DAY_VEHICLE),
            riders=np.zeros((count, self.demand.most), RIDER),
            stations=np.zeros((count, len(self._stations)), self._stations.dtype),
            requests=np.zeros((count, len(self._requests)), self._requests.dtype),
            outlooks_kwh=np.zeros((count, *self.operator.shape)),
            price_per_kwh=np.zeros((count, self.day.hours)),
            places=np.zeros((count, len(self.rules.travel.length_km)), PLACE),
            drawn_kwh=np.zeros((count, audited_minutes, len(self._stations))),
            headroom_kw=np.zeros((count, periods, HEADROOM_PERIODS, districts), np.float32),
            spare_kw=np.zeros((count, HEADROOM_PERIODS, districts)),
            chargers=np.zeros((count, len(self._vehicles)), np.int64),
        )

    def draw_episode(self, world: DayWorld, seed: int) -> None:
        """Put the start of an episode into `world`."""
        for totals in (world.clock, world.metrics, world.accounts):
            totals.view(np.uint8)[:] = 0
        world.drawn_kwh[:] = 0
        world.metrics["episode_seed"] = seed
        purpose = purpose_of(seed)
        self._draw_fleet(world, seed)
        copy_bytes(self._stations, world.stations)
        copy_bytes(self._requests, world.requests)
        world.outlooks_kwh[:] = self.operator.draw_outlooks(np.random.default_rng((OPERATOR, seed)), purpose)
        world.requests["energy_kwh"] = world.outlooks_kwh[:, -1]
        if self._headroom:
            start_s = self._calendar.start_of(seed)
            world.headroom_kw[:] = self._headroom.outlooks_kw(start_s, len(world.headroom_kw))
        rng = np.random.default_rng((RIDERS, seed))
        which_day = rng.random()  # one for both tables, whose starts are paired if they share any days
        self.demand.draw(rng, purpose, which_day, world.riders)
        world.price_per_kwh[:] = self._tariff
        if self._prices is not None:
            start_s = Calendar(self._prices.starts).start(which_day, purpose)
            end_s = start_s + self.day.hours * HOUR_S
            world.price_per_kwh[:] = self._prices.per_kwh.cut(start_s, end_s, HOUR_S).values

    def _draw_fleet(self, world: DayWorld, seed: int) -> None:
        vehicles = world.vehicles
        copy_bytes(self._vehicles, vehicles)
        if self.scenario.fleet.vehicles is None:
            rng = np.random.default_rng((FLEET, seed))
            draw_vehicles(self.scenario.fleet, self.scenario.places.core, self.scenario.tick_s, rng, vehicles)
        vehicles["place"] = vehicles["origin"] = self._place_of_junction[vehicles["node"]]
        is_low = vehicles["mobility_kwh"] < self.rules.travel.reserve_kwh[vehicles["place"]]
        vehicles["status"][is_low] = STRANDED

    def _expected_rides(self, nearest_station: Ints) -> Floats:
        stations = len(self.scenario.stations)
        by_hour = np.array([np.bincount(nearest_station, usual, stations) for usual in self.demand.usual])
        so_far = np.pad(by_hour.cumsum(axis=0), ((1, 0), (0, 0)))
        hours = np.arange(self.day.hours + 1)
        now_h = np.arange(self.steps + 1) * self.scenario.step_s / HOUR_S
        then_h = now_h + _AHEAD_S / HOUR_S
        rides = [np.interp(then_h, hours, each) - np.interp(now_h, hours, each) for each in so_far.T]
        return np.column_stack(rides).clip(0)


def compile_day(scenario: Scenario) -> CompiledDay:
    return kept_compilation(CompiledDay, scenario)
