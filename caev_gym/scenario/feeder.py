"""The `[feeder]` table, which puts a distribution grid under the town."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..errors import suggest
from ..feeder.load import BUNDLED_GRIDS
from .districts import Source
from .section import Bus, Extended, Flag, LocalPath, Name, NonNegative, Positive

USUAL_RECHARGE_S = 3600.0


class Profile(Source):
    """The total power of the loads, or the generators, at some buses. They share it as in the grid's file."""

    _needs_peak = False  # the file's total stands in for it

    buses: Annotated[tuple[Bus, ...], Field(min_length=1)] | None = None  # None is all that no other names


class FeederTable(Extended):
    _later_keys = ("limit_charging",)

    grid: Name | None = None
    file: LocalPath | None = None
    max_loading: Positive = 1.0
    min_voltage_pu: Positive = 0.95
    max_voltage_pu: Positive = 1.05
    load: Annotated[tuple[Profile, ...], Field(min_length=1, max_length=100)]
    generation: Annotated[tuple[Profile, ...], Field(max_length=100)] = ()
    recharge_s: Annotated[NonNegative, Field(le=86_400)] = USUAL_RECHARGE_S
    limit_charging: Flag | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.grid is None) == (self.file is None):
            raise ValueError("give either a bundled `grid` or a `file`")
        if self.grid is not None and self.grid not in BUNDLED_GRIDS:
            raise ValueError(f"there is no bundled grid {self.grid!r}. {suggest(self.grid, BUNDLED_GRIDS)}")
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be under max_voltage_pu")
        for key in ("load", "generation"):
            if sum(profile.buses is None for profile in getattr(self, key)) > 1:
                raise ValueError(f"{key}: only one entry may go without `buses`, and it takes all the others")
        return self
