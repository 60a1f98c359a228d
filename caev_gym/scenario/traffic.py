"""The `[traffic]` table."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from ..errors import suggest
from .section import Extended, NonNegative, Place, Positive, Range, Section, Share

CAR_BY_CAR_MODELS = ("queues", "sumo")
BUILT_IN_MODELS = ("store-and-forward", "spillback", *CAR_BY_CAR_MODELS)
MODEL_ENTRY_POINTS = "caev_gym.traffic_models"

_TRIP_KEYS = {"edge_trip_share", "route_spread", "trips_seed"}  # they decide the sample of trips
_DEMAND_KEYS = {"trips_per_hour", "warm_up_s", *_TRIP_KEYS}
_SPEED_KEYS = {"speed_factor", "hour", "speed_spread"}
_CAR_KEYS = {"drives_on", *_SPEED_KEYS, *_DEMAND_KEYS}
# What each model reads besides the keys that they all read. Sinks count as terminals in every model.
_MODEL_KEYS = {
    "store-and-forward": {"speed_floor_kmh", "entry_flow_vph", "initial_occupancy", "sink_offset_km"},
    "spillback": {"speed_floor_kmh", "junction_delay_s", "give_way_flow_vph", *_DEMAND_KEYS},
    "queues": _CAR_KEYS,
    "sumo": _CAR_KEYS,
}


def _known_model(model: Any) -> Any:
    if model in BUILT_IN_MODELS or callable(model):
        return model
    names = [*BUILT_IN_MODELS, *entry_points(group=MODEL_ENTRY_POINTS).names]
    if model not in names:
        raise ValueError(f"there is no traffic model {model!r}. {suggest(str(model), names)}")
    return model


def _model_name(model: Any) -> str:
    if isinstance(model, str):
        return model
    return f"{model.__module__}:{getattr(model, '__qualname__', repr(model))}"


def _speed_factors(value: Any) -> Any:
    match value:
        case [int() | float() as low, int() | float() as high] if low <= high:
            return value
        case [*values] if len(values) != 24:
            raise ValueError("give a number, a range [low, high], or one for each of 24 hours from midnight")
    return value if isinstance(value, list | tuple) else (value, value)


Model = Annotated[
    str | Callable[..., Any], PlainValidator(_known_model), PlainSerializer(_model_name, when_used="json")
]
Factor = Annotated[Share, Field(gt=0)]
_SpeedFactor = Annotated[NonNegative, Field(ge=0.01, le=5)]


class Incidents(Section):
    per_hour: Annotated[NonNegative, Field(le=10_000)] = 0.0
    duration_s: Range[Positive] = (300.0, 900.0)
    capacity_factor: Share = 0.2
    speed_factor: Factor = 0.3
    busy_share: Factor = 0.2  # they strike the links that carry the most trips


class Traffic(Extended):
    _later_keys = ("speed_factor", "hour", "speed_spread", "drives_on")

    model: Model = "store-and-forward"
    saturation_flow_vph: Positive = 1500.0
    vehicle_spacing_m: Positive = 7.0
    speed_floor_kmh: Positive = 5.0
    cycle_s: Positive = 90.0
    green_s: Positive = 40.0
    terminals: tuple[Place, ...] | None = None
    entries: tuple[Place, ...] | None = None
    incidents: Incidents = Incidents()

    sinks: tuple[Place, ...] | None = None
    entry_flow_vph: NonNegative = 1500.0
    initial_occupancy: Share = 0.5
    sink_offset_km: Positive = 0.001

    trips_per_hour: Range[NonNegative] | None = None  # None fits the map
    edge_trip_share: Share = 0.4
    route_spread: Annotated[NonNegative, Field(le=3)] = 0.3
    trips_seed: Annotated[int, Field(strict=True, ge=0)] = 0
    warm_up_s: Annotated[NonNegative, Field(le=7200)] = 1200.0

    speed_factor: Annotated[tuple[_SpeedFactor, ...], BeforeValidator(_speed_factors)] | None = None
    hour: Range[Annotated[NonNegative, Field(le=24)]] | None = None
    speed_spread: Annotated[NonNegative, Field(le=2)] | None = None
    drives_on: Literal["right", "left"] | None = None

    # These two are fitted to SUMO.
    junction_delay_s: NonNegative = 2.0
    give_way_flow_vph: Positive = 400.0

    @property
    def hourly_factors(self) -> tuple[float, ...]:
        """The speed factor of each hour from midnight, or none if speeds do not follow the clock."""
        return self.speed_factor if self.speed_factor and len(self.speed_factor) == 24 else ()

    @property
    def has_random_speeds(self) -> bool:
        """Whether speeds differ between episodes at one hour."""
        return bool(self.speed_spread) or (not self.hourly_factors and len(set(self.speed_factor or ())) > 1)

    def unread_keys(self) -> dict[str, str]:
        """The dotted keys that have no effect on this traffic, each with the reason."""
        if self.model not in BUILT_IN_MODELS:  # a user's model may read any
            return {}
        unread = set().union(*_MODEL_KEYS.values()) - _MODEL_KEYS[str(self.model)]
        reasons = dict.fromkeys(unread, f"the traffic model {self.model!r} never reads it")
        if not self.hourly_factors:
            reasons.setdefault("hour", "traffic.speed_factor does not give a value for each hour")
        if self.incidents.per_hour:  # they strike the links that carry the most trips
            return {key: reason for key, reason in reasons.items() if key not in _TRIP_KEYS}
        details = (f"incidents.{key}" for key in Incidents.model_fields if key != "per_hour")
        return reasons | dict.fromkeys(details, "traffic.incidents.per_hour is 0")

    @model_validator(mode="after")
    def _green_fits_the_cycle(self) -> Self:
        if self.green_s > self.cycle_s:
            raise ValueError(f"green_s ({self.green_s:g}) is longer than cycle_s ({self.cycle_s:g})")
        if self.model in CAR_BY_CAR_MODELS and not 1 <= self.green_s <= self.cycle_s / 2:
            raise ValueError(
                f"green_s is {self.green_s:g}. In {self.model!r} two stages share the cycle, "
                f"so it must be from 1 to half of cycle_s ({self.cycle_s:g})"
            )
        return self
