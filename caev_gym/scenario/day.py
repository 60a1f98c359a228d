"""The `[day]` table, which makes a scenario a working day of rides, charging and requests."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..units import HOUR_S, MINUTE_S
from .fleet import Fleet
from .grid import Request, Score, Station
from .section import Count, Extended, Flag, Hour, LocalPath, Name, NonNegative, Positive, RowFilter, Share
from .traffic import Traffic
from .weeks import USUAL_SPLIT

_Number = TypeVar("_Number")


def _for_each_hour(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value] * 24
    if len(values) != 24:
        raise ValueError(f"give one number, or one for each of the 24 hours from midnight, not {len(values)}")
    return values


_ByHour = Annotated[tuple[_Number, ...], BeforeValidator(_for_each_hour)]
Price = Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]

# From midnight. All three are assumed.
_RIDES = (20, 12, 7, 5, 6, 14, 36, 68, 76, 54, 44, 46, 52, 52, 48, 52, 60, 74, 80, 70, 56, 46, 38, 30)
_TRAFFIC = (15, 10, 10, 10, 10, 20, 50, 90, 100, 75, 60, 60, 70, 70, 65, 70, 80, 95, 100, 85, 60, 45, 30, 20)
_TARIFF = (*[0.10] * 7, *[0.16] * 10, *[0.26] * 5, 0.16, 0.10)


class _File(Extended):
    """A user's table of times. The keys after `file` settle what it leaves in doubt."""

    file: LocalPath
    time_column: Name | None = None
    day_first: Flag | None = None
    timezone: Name | None = None
    file_timezone: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None
    sheet: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, table: Any) -> Any:
        if isinstance(table, str):
            raise ValueError(f'write it as {{ file = "{table}" }}')
        return table


class TripsFile(_File):
    _later_keys = ("zones", "zone_id", "from_zone", "to_zone", "time_unit")

    from_lat: Name | None = None
    from_lon: Name | None = None
    to_lat: Name | None = None
    to_lon: Name | None = None
    zones: LocalPath | None = None
    zone_id: Name | None = None
    from_zone: Name | None = None
    to_zone: Name | None = None
    time_unit: Literal["s", "min", "h"] | None = None


class PricesFile(_File):
    _later_keys = ("where",)

    column: Name | None = None
    unit: Literal["per kWh", "cents per kWh", "per MWh"] | None = None
    time_marks: Literal["start", "end"] | None = None
    where: RowFilter | None = None


class Prices(Extended):
    """What each thing is worth, all in one currency."""

    fare: NonNegative = 2.2
    fare_per_km: NonNegative = 1.0
    driving_per_km: NonNegative = 0.1
    electricity_per_kwh: _ByHour[Price] = _TARIFF
    electricity: PricesFile | None = None  # in place of that tariff
    wear_per_kwh: NonNegative = 0.03  # taken out of a battery
    grid_per_kwh: NonNegative = 2.0
    missed_request: NonNegative = 3000.0


class Day(Extended):
    start_hour: Hour = 4
    hours: Annotated[Count, Field(le=24)] = 24
    zones: Count = 48
    traffic_by_hour: _ByHour[NonNegative] = _TRAFFIC  # the largest stands for `traffic.trips_per_hour`
    rides: NonNegative | None = None  # in 24 hours, on average; None is all of `trips`
    rides_by_hour: _ByHour[NonNegative] = _RIDES
    trips: TripsFile | None = None
    split_weeks: tuple[Count, Count, Count] = USUAL_SPLIT  # of a table, for each purpose in turn
    patience_s: Annotated[Positive, Field(le=HOUR_S)] = 600.0
    auxiliary_kw: NonNegative = 1.0  # while driving
    charging_efficiency: Annotated[Share, Field(ge=0.01)] = 0.9
    prices: Prices = Prices()

    @property
    def duration_s(self) -> float:
        return float(self.hours * HOUR_S)

    @property
    def clock_hours(self) -> list[int]:
        """The hour of the clock in each hour of the episode."""
        return [(self.start_hour + hour) % 24 for hour in range(self.hours)]

    @model_validator(mode="after")
    def _has_riders(self) -> Self:
        limits.require_at_most("zones", self.zones, limits.DAY_ZONES)
        limits.require_at_most("rides in a day", self.rides or 0, limits.DAY_RIDES)
        if self.rides is None and self.trips is None:
            raise ValueError("give the number of `rides`, or a table of `trips`")
        if self.trips is not None and self.rides_by_hour != _RIDES:
            raise ValueError("rides_by_hour does not apply to a table of trips, which has its own times")
        for key in ("rides_by_hour", "traffic_by_hour"):
            if not any(getattr(self, key)):
                raise ValueError(f"{key} gives the hours' weights, so one must be above 0")
        return self


def check_day(
    day: Day,
    step_s: float,
    traffic: Traffic,
    fleet: Fleet,
    stations: Sequence[Station],
    requests: Sequence[Request],
    score: Score,
) -> None:
    """Refuse the settings in a scenario's other tables that a day cannot play."""
    limits.require_at_most("stations in a day", len(stations), limits.DAY_STATIONS)
    limits.require_at_most("vehicles in a day", fleet.size, limits.DAY_VEHICLES)
    if traffic.model != "queues":
        raise ValueError(
            f"traffic.model: a day measures its travel times in 'queues', not in {traffic.model!r}"
        )
    if step_s % MINUTE_S or day.duration_s % step_s:
        raise ValueError(
            f"step_s: a day needs whole minutes that divide its {day.hours} hours, such as 300, "
            f"not {step_s:g}"
        )
    for index, request in enumerate(requests):
        if request.firm_s % step_s or request.deadline_s % step_s:
            raise ValueError(
                f"requests[{index}]: in a day it must be firm and due on steps of {step_s:g} s, "
                f"not at {request.firm_s:g} s and {request.deadline_s:g} s"
            )
        if request.window_end_s > day.duration_s:
            raise ValueError(
                f"requests[{index}]: its window ends at {request.window_end_s:g} s, "
                f"and the day at {day.duration_s:g} s"
            )
    if score != Score():
        raise ValueError("score: a day is scored in money. Set day.prices instead")
    if fleet.has_bookings or fleet.has_customers:
        raise ValueError("fleet: a day has its own riders, so no vehicle starts on a trip or is booked")
    for index, station in enumerate(stations):
        if station.power_kw is None:
            raise ValueError(f"stations[{index}].power_kw: give a power, since vehicles charge there")
