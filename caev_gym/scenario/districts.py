"""Districts with load and generation series, and the settings of the operator's forecaster."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError, suggest
from ..tables.clock import Series
from .section import Count, Extended, Flag, Hour, LocalPath, Name, NonNegative, Positive, RowFilter, Section

PROFILES = ("urban", "rural", "commercial", "shops", "industrial", "solar")
PROFILES_FILE = Path(__file__).parent / "profiles" / "simbench.npz"

NetLoad: TypeAlias = Series  # load less generation


class Source(Extended):
    """A bundled profile or a user's file. The keys after `file` settle what a file leaves in doubt."""

    _later_keys = ("time_marks", "file_timezone", "where", "cumulative")
    _needs_peak: ClassVar[bool] = True

    profile: Name | None = None
    peak_kw: Positive | None = None
    file: LocalPath | None = None
    column: Name | None = None
    time_column: Name | None = None
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    day_first: Flag | None = None
    time_marks: Literal["start", "end"] | None = None
    timezone: Name | None = None
    file_timezone: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    where: RowFilter | None = None
    cumulative: Flag | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.profile is None) == (self.file is None):
            raise ValueError("give either a `profile` or a `file`")
        if self.profile is not None:
            if self.profile not in PROFILES:
                raise ValueError(f"there is no profile {self.profile!r}. {suggest(self.profile, PROFILES)}")
            if self.peak_kw is None and self._needs_peak:
                raise ValueError("a profile needs `peak_kw`, its highest power of the year")
            if strays := self.model_dump(include=_FILE_OPTIONS - {"peak_kw"}, exclude_none=True):
                raise ValueError(f"`{next(iter(strays))}` applies to a file, not to a profile")
        return self


_FILE_OPTIONS = set(Source.model_fields) - {"profile", "file"}


class District(Section):
    """A part of the grid that needs energy when its load, less its generation, passes its import limit."""

    name: Name
    import_limit_kw: NonNegative
    load: Annotated[tuple[Source, ...], Field(min_length=1)]
    generation: tuple[Source, ...] = ()


_Month = Annotated[int, Field(strict=True, ge=1, le=12)]


class Forecast(Extended):
    """When in the series an episode may start, and how the operator predicts."""

    _later_keys = ("split_weeks", "margin")

    months: Annotated[tuple[_Month, ...], Field(min_length=1)] = tuple(range(1, 13))
    hours: Annotated[tuple[Hour, ...], Field(min_length=1)] = tuple(range(24))
    history_days: Annotated[int, Field(strict=True, ge=2, le=366)] = 28
    least_kwh: NonNegative = 1.0  # a smaller outlook counts as 0
    split_weeks: tuple[Count, Count, Count] | None = None  # for training, validation and evaluation, in turn
    margin: Annotated[NonNegative, Field(le=10)] | None = None  # in standard errors of the forecast


def read_net_load(district: District) -> NetLoad:
    """Load less generation, over the period that all sources cover and at the coarsest of their steps."""
    sources = (*district.load, *district.generation)
    parts = [read_source(source) for source in sources]
    names = [str(source.profile or source.file) for source in sources]
    period = shared_period(dict(zip(names, parts, strict=True)))
    signs = [1.0] * len(district.load) + [-1.0] * len(district.generation)
    kw = np.sum([sign * part.cut(*period).values for sign, part in zip(signs, parts, strict=True)], axis=0)
    return Series(period[0], period[2], kw)


def shared_period(series: Mapping[str, Series], key: str = "districts") -> tuple[int, int, int]:
    """The start, end and interval, in seconds, of the finest grid that all these series fill."""
    interval_s = math.lcm(*(part.interval_s for part in series.values()))
    start_s = -(-max(part.start_s for part in series.values()) // interval_s) * interval_s
    end_s = min(part.end_s for part in series.values()) // interval_s * interval_s
    if end_s <= start_s:
        spans = "; ".join(f"{name} covers {part.span()}" for name, part in series.items())
        raise InputError(f"{key}: the series do not overlap: {spans}. Give series of the same period.")
    return start_s, end_s, interval_s


def read_source(source: Source, default_peak_kw: float | None = None) -> Series:
    """Read a file or a bundled profile. The default peak scales only a profile."""
    if source.file is not None:
        from ..tables.series import as_series, load_series  # only users' files need the table reader

        return as_series(load_series(source.file, **source.model_dump(include=_FILE_OPTIONS)))
    with np.load(PROFILES_FILE) as bundle:
        series = Series(int(bundle["start_s"]), int(bundle["interval_s"]), bundle[str(source.profile)])
    return series.with_peak(source.peak_kw or default_peak_kw)
