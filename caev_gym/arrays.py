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


def record_type(**fields: type) -> np.dtype[np.void]:
    """The dtype of a structured array with these fields."""
    return np.dtype(list(fields.items()), align=True)


def copy_bytes(source: np.ndarray, destination: np.ndarray) -> None:
    """NumPy copies a structured array field by field, which is many times slower."""
    destination.view(np.uint8)[...] = source.view(np.uint8)
