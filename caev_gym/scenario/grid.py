"""The `[[stations]]`, `[[requests]]` and `[score]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, TypeAdapter, model_validator

from .section import AS_IT_IS, Count, Name, NonNegative, Place, Positive, Range, Section, Share

_RANGE: TypeAdapter[tuple[float, float]] = TypeAdapter(Range[NonNegative])


def _energy(value: Any) -> Any:
    if isinstance(value, str):
        if value != "forecast":
            raise ValueError(f'give a number, a range [low, high] or "forecast", not {value!r}')
        return value
    low, high = _RANGE.validate_python(value)
    return low if low == high else (low, high)


class Station(Section):
    district: Name
    at: Place
    name: str = ""
    plugs: Count | None = None  # None is unlimited
    power_kw: Positive | None = None  # of each plug; None is unlimited


class Request(Section):
    district: Name
    energy_kwh: Annotated[
        float | tuple[float, float] | Literal["forecast"], PlainValidator(_energy), AS_IT_IS
    ]
    chance: Share = 1.0  # otherwise the request turns out to be 0
    firm_s: NonNegative = 0.0
    deadline_s: Positive
    window_s: Positive = 3000.0

    @property
    def window_end_s(self) -> float:
        return self.deadline_s + self.window_s

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.firm_s > self.deadline_s:
            raise ValueError(f"firm_s ({self.firm_s:g}) is after deadline_s ({self.deadline_s:g})")
        if self.energy_kwh == "forecast" and self.chance != 1:
            raise ValueError("chance does not apply to a request from the forecaster")
        return self


class Score(Section):
    """What each thing is worth, in kWh."""

    delivered: NonNegative = 1.0
    mobility: NonNegative = 1.0
    dispatched: NonNegative = 1.0
    missed: NonNegative = 10.0
    stranded: NonNegative = 10.0
