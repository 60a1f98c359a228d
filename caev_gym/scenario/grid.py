"""The `[[stations]]`, `[[requests]]` and `[score]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, TypeAdapter, model_validator

from .section import AS_IT_IS, Bus, Count, Extended, Name, NonNegative, Place, Positive, Range, Section, Share

_RANGE: TypeAdapter[tuple[float, float]] = TypeAdapter(Range[NonNegative])


def _energy(value: Any) -> Any:
    if isinstance(value, str):
        if value != "forecast":
            raise ValueError(f'give a number, a range [low, high] or "forecast", not {value!r}')
        return value
    low, high = _RANGE.validate_python(value)
    return low if low == high else (low, high)


class Station(Extended):
    _later_keys = ("bus",)

    district: Name
    at: Place
    name: str = ""
    plugs: Count | None = None  # None is unlimited
    power_kw: Positive | None = None  # of each plug; None is unlimited
    bus: Bus | None = None  # None places it on the feeder by rule


class Request(Extended):
    _later_keys = ("notice_s", "outlook_s")

    district: Name
    energy_kwh: Annotated[
        float | tuple[float, float] | Literal["forecast"], PlainValidator(_energy), AS_IT_IS
    ]
    chance: Share = 1.0  # otherwise the request turns out to be 0
    firm_s: NonNegative = 0.0
    deadline_s: Positive
    window_s: Positive = 3000.0
    notice_s: NonNegative | None = None  # from firm to the deadline, in place of firm_s
    outlook_s: NonNegative | None = None  # how long before it is firm its outlook begins to be revised

    @property
    def window_end_s(self) -> float:
        return self.deadline_s + self.window_s

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.notice_s is not None:
            firm_s = self.deadline_s - self.notice_s
            if firm_s < 0:
                raise ValueError(
                    f"notice_s ({self.notice_s:g}) is longer than deadline_s ({self.deadline_s:g})"
                )
            if "firm_s" in self.model_fields_set and self.firm_s != firm_s:
                raise ValueError("give firm_s or notice_s, since each replaces the other")
            self._derive(firm_s=firm_s)
        if self.firm_s > self.deadline_s:
            raise ValueError(f"firm_s ({self.firm_s:g}) is after deadline_s ({self.deadline_s:g})")
        if self.energy_kwh == "forecast" and self.chance != 1:
            raise ValueError("chance does not apply to a request from the forecaster")
        if self.energy_kwh == "forecast" and self.outlook_s is not None:
            raise ValueError("outlook_s does not apply to a request from the forecaster")
        return self


class Score(Section):
    """What each thing is worth, in kWh."""

    delivered: NonNegative = 1.0
    mobility: NonNegative = 1.0
    dispatched: NonNegative = 1.0
    missed: NonNegative = 10.0
    stranded: NonNegative = 10.0
