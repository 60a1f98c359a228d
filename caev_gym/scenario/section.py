"""The base of every table in a scenario file, and the kinds of value they hold."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from ..errors import suggest
from ..files import user_path


class Section(pydantic.BaseModel):
    """An immutable table of a scenario file, which refuses unknown keys and non-finite numbers."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the table and, unlike Pydantic's method, validate the changes."""
        if not update:
            return super().model_copy(deep=deep)
        return self.model_validate({key: self._given(key) for key in self.model_fields_set} | {**update})

    def _given(self, key: str) -> Any:
        return getattr(self, key)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), cls.model_fields)}")
        return table


class Extended(Section):
    """A table that can gain keys. Each new one defaults to None, and is listed in `_later_keys`."""

    _later_keys: ClassVar[tuple[str, ...]] = ()
    _replaced: dict[str, Any] = pydantic.PrivateAttr({})  # the given values that derived ones have replaced

    @pydantic.model_serializer(mode="wrap")
    def _dump(self, dump: Callable[[Self], Any], info: pydantic.SerializationInfo) -> dict[str, Any]:
        """Dump all but the unused later keys, so that a scenario which predates them keeps its fingerprint.

        A dump of only the keys that were set has their values as they were given, so it loads the same.
        """
        return {
            key: self._replaced.get(key, value) if info.exclude_unset else value
            for key, value in dump(self).items()
            if value is not None or key not in self._later_keys
        }

    def _given(self, key: str) -> Any:
        if key not in self.model_fields_set:
            return type(self).model_fields[key].default
        return self._replaced.get(key, getattr(self, key))

    def _derive(self, **values: float) -> None:
        """While validating, fill in keys that follow from others."""
        given = {key: self._given(key) for key in values.keys() & self.model_fields_set}
        self._replaced = {key: value for key, value in given.items() if value != values[key]}
        self.__dict__.update(values)


def _widen(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value, value
    if len(value) != 2:
        raise ValueError("give a number or a range [low, high]")
    return value


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("a range is [low, high], with the lower number first")
    return span


def _not_vanishing(value: float) -> float:
    if value < _LEAST:
        raise ValueError(f"it should be at least {_LEAST:g}, not {value:g}")
    return value


def _place(value: Any) -> int | str | tuple[float, float]:
    match value:
        case int() | str() if not isinstance(value, bool):
            return value
        case [int() | float() as lat, int() | float() as lon] if abs(lat) <= 90 and abs(lon) <= 180:
            return float(lat), float(lon)
    raise ValueError("a place is a node id, or [lat, lon] in degrees")


def holds_path(keys: Sequence[str | int]) -> bool:
    """Whether a text under these nested keys is a path. The keys within `where` are a user's columns."""
    return keys[-1] in ("file", "zones") and "where" not in keys


def locate(path: str | Path, folder: Path) -> Path:
    """A path written in a file of `folder`, on any system: backslashes separate folders too."""
    portable = str(path).replace("\\", "/")
    return (folder / user_path(portable)).resolve()


class _HashableDict(dict[str, Any]):
    """A dictionary that leaves its section hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


_LEAST, _LARGEST = 1e-9, 1e9  # keeps every product of settings finite in float32
_Number = TypeVar("_Number")

AS_IT_IS = PlainSerializer(lambda value: value)  # Pydantic warns when it dumps a union that we validate

Positive = Annotated[float, Field(strict=True, gt=0, le=_LARGEST), AfterValidator(_not_vanishing)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=int(_LARGEST))]
Bus = Annotated[int, Field(strict=True)]  # of a feeder
Hour = Annotated[int, Field(strict=True, ge=0, le=23)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1)]
RowFilter = Annotated[dict[Name, str | int], AfterValidator(_HashableDict)]  # columns' values
LocalPath = Annotated[Path, AfterValidator(lambda path: locate(path, Path.cwd()))]
Place = Annotated[int | str | tuple[float, float], PlainValidator(_place), AS_IT_IS]
# Drawn uniformly in each episode. One number stands for [number, number].
Range = Annotated[tuple[_Number, _Number], BeforeValidator(_widen), AfterValidator(_ordered)]
