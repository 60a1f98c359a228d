"""What `internals` offers, through Numba's public interface alone. It gives the same results, more slowly."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from ..arrays import Floats

_parts: list[Any] = []  # Numba's own references to them are weak


def compile_whole(function: Callable[..., Any], is_cached: bool, **options: Any) -> Any:
    """The dispatcher through which Python calls this function."""
    return numba.njit(cache=is_cached, **options)(function)


def compile_part(function: Callable[..., Any], **options: Any) -> Any:
    """The type under which other compiled functions call this one."""
    _parts.append(numba.njit(**options)(function))
    return numba.typeof(_parts[-1])


@register_jitable  # type: ignore[untyped-decorator]
def prefetch(array: Any, index: int) -> None:
    """Ask for an entry that will soon be read. It changes no result, even outside the array."""


@register_jitable  # type: ignore[untyped-decorator]
def add_product(out: Floats, first: int, vector: tuple[float, ...], matrix: Floats) -> None:
    """Do `out[first : first + len(vector)] += vector @ matrix` for a square matrix, one row after another."""
    for row in range(len(vector)):
        for column in range(len(vector)):
            out[first + column] += vector[row] * matrix[row, column]
