"""The `[fleet]` table."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .. import limits
from .section import Count, Extended, NonNegative, Place, Positive, Range, Section, Share


class Vehicle(Section):
    at: Place  # or where its customer trip ends
    mobility_kwh: NonNegative
    grid_kwh: NonNegative
    free_s: NonNegative = 0.0
    trip_kwh: NonNegative = 0.0
    booked_s: NonNegative | None = None


class Fleet(Extended):
    _later_keys = ("grid_share",)

    size: Count = 20
    vehicles: Annotated[tuple[Vehicle, ...], Field(min_length=1)] | None = None
    mobility_capacity_kwh: Positive = 62.0
    grid_capacity_kwh: Positive = 20.0
    grid_share: Annotated[Share, Field(ge=1e-6, le=1 - 1e-6)] | None = None  # α: splits their sum anew
    top_speed_kmh: Positive = 130.0
    rolling_kwh_per_km: Positive = 0.076  # η1
    drag_kwh_h_per_km2: Positive = 1.35e-4  # η2
    route_links: Annotated[Count, Field(le=limits.LINKS)] | None = None  # None fits the map

    # Of vehicles that are drawn at random
    mobility_charge: Range[Share] = (0.15, 0.60)
    grid_charge: Range[Share] = (0.25, 0.95)
    on_trip_share: Share = 0.0
    free_s: Range[NonNegative] = (60.0, 900.0)
    trip_speed_kmh: Positive = 25.0
    booked_share: Share = 0.0
    booked_s: Range[NonNegative] = (600.0, 3600.0)

    @property
    def has_bookings(self) -> bool:
        if self.vehicles is None:
            return self.booked_share > 0
        return any(vehicle.booked_s is not None for vehicle in self.vehicles)

    @property
    def has_customers(self) -> bool:
        if self.vehicles is None:
            return self.on_trip_share > 0
        return any(vehicle.free_s > 0 for vehicle in self.vehicles)

    @model_validator(mode="before")
    @classmethod
    def _count_listed_vehicles(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(listed := table.get("vehicles"), list | tuple) and listed:
            limits.require_at_most("vehicles", len(listed), limits.VEHICLES)
            return {"size": len(listed), **table}
        return table

    @model_validator(mode="after")
    def _vehicles_fit(self) -> Self:
        limits.require_at_most("vehicles", self.size, limits.VEHICLES)
        if self.grid_share is not None:
            battery_kwh = self._given("mobility_capacity_kwh") + self._given("grid_capacity_kwh")
            grid_kwh = self.grid_share * battery_kwh
            self._derive(grid_capacity_kwh=grid_kwh, mobility_capacity_kwh=battery_kwh - grid_kwh)
        if self.vehicles and len(self.vehicles) != self.size:
            raise ValueError(
                f"size is {self.size}, but vehicles lists {len(self.vehicles)}. Drop one of them"
            )
        for index, vehicle in enumerate(self.vehicles or ()):
            for part, kwh, capacity_kwh in [
                ("mobility", vehicle.mobility_kwh, self.mobility_capacity_kwh),
                ("grid", vehicle.grid_kwh, self.grid_capacity_kwh),
            ]:
                if kwh > capacity_kwh:
                    raise ValueError(
                        f"vehicles[{index}].{part}_kwh ({kwh:g}) is above "
                        f"{part}_capacity_kwh ({capacity_kwh:g})"
                    )
        return self
