"""Checks of the values that users give to solvers and policies."""

import math

from caev_gym import InputError


def require_non_negative(name: str, value: float, *, finite: bool = False, positive: bool = False) -> float:
    """The value as a float, which is never negative or NaN."""
    try:
        is_in_range = (value > 0 if positive else value >= 0) and not (finite and value == math.inf)
        if is_in_range and not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    kind = "a finite number" if finite else "a number"
    raise InputError(f"{name} must be {kind} {'above 0' if positive else 'from 0 up'}, not {value!r}.")


def require_one_of(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}.")
