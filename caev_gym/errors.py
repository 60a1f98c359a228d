"""The error that bad input raises, and its kin."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says which file, which field, and what to do."""


class SimulatorError(InputError, RuntimeError):
    """SUMO could not start, or has stopped. That is no fault of a policy's."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else all of them."""
    names = list(valid)
    nearest = get_close_matches(wrong, names, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."
