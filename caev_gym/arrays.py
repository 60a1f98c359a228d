"""Short names for array types, and helpers for structured arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

# A structured array and one of its rows. Kernels write `vehicle.grid_kwh`, plain Python
# `vehicles["grid_kwh"]`. Type checkers can follow neither.
Records: TypeAlias = Any
Record: TypeAlias = Any

CACHE_LINE_BYTES = 64


def record_type(**fields: type) -> np.dtype[np.void]:
    """The dtype of a structured array with these fields."""
    return np.dtype(list(fields.items()), align=True)


def aligned(array: np.ndarray) -> np.ndarray:
    """A copy that starts at a cache line, so that no vector load from it has to read two."""
    room = np.empty(array.nbytes + CACHE_LINE_BYTES, np.uint8)
    copy = np.ndarray(array.shape, array.dtype, room, offset=-room.ctypes.data % CACHE_LINE_BYTES)
    copy[...] = array
    return copy


def copy_bytes(source: np.ndarray, destination: np.ndarray) -> None:
    """Copy into a contiguous array, or into each of a batch. NumPy would copy records field by field."""
    if source.dtype.names is None:
        destination[...] = source
    elif source.size:
        np.frombuffer(destination, np.uint8).reshape(-1, source.nbytes)[:] = np.frombuffer(source, np.uint8)
