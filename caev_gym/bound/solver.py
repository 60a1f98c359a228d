"""A mixed-integer program, built a block at a time and solved by the HiGHS that comes with SciPy.

`highspy` could silence HiGHS by an option. But it brings another release of the solver, whose search stops
at other points, and that moves published bounds by up to 0.08 kWh.
"""

import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from .. import limits
from ..arrays import Floats, Ints
from ..errors import InputError

_NODE_LIMIT = 200  # not a time limit, so that a slow machine finds the same bound
_GAP = 1e-3
_TOLERANCE = 1e-6  # the solver's own, by which its bound could be too low
_BYTES_PER_ENTRY = 200  # of the matrix, with the copies that SciPy and HiGHS make

_STDOUT = 1
_HIGHS_LINE = re.compile(rb"Highs\w+::.*\n")
_lock = threading.Lock()


def require_room(size_bytes: float) -> None:
    """Refuse a bound that needs at least this much memory, if that is too much."""
    try:
        limits.require_memory("The bound on this scenario", size_bytes)
    except InputError as error:
        raise InputError(
            f"{error} It grows with the square of the number of requests times their stations. "
            "Use fewer of either, or evaluate without the bound (--no-bound, or bound=False) and `oracle`."
        ) from None


class Program:
    """A mixed-integer program whose rows are all upper limits."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # each (3, n): gain, upper bound, whether integer
        self._entries: list[tuple[np.ndarray, ...]] = []  # rows, columns, coefficients
        self._entry_count = 0
        self._limits: list[float] = []

    def variables(self, gain: Floats, most: ArrayLike, integer: bool = False) -> Ints:
        """Add variables from 0 to `most`, and return their indices."""
        first = sum(block.shape[1] for block in self._columns)
        self._columns.append(np.array(np.broadcast_arrays(gain, most, integer), float))
        return first + np.arange(len(gain))

    def at_most(self, ceilings: Floats, *terms: tuple[Ints, Ints, ArrayLike]) -> None:
        """Add a row for each ceiling. A term lists rows, their variables and their coefficients."""
        for rows, variables, coefficients in terms:
            self._entries.append(np.broadcast_arrays(rows + len(self._limits), variables, coefficients))
            self._entry_count += len(rows)
        self._limits.extend(ceilings)
        require_room(_BYTES_PER_ENTRY * self._entry_count)

    def row(self, variables: Ints, coefficients: Floats, limit: float) -> None:
        used = np.flatnonzero(coefficients)
        self.at_most(np.array([limit]), (np.zeros_like(used), variables[used], coefficients[used]))

    def maximise(self) -> tuple[float, Floats]:
        """A value that the optimum cannot pass, and the best values found for the variables."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

        gain, most, integer = np.concatenate(self._columns, axis=1)
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        indices = rows.astype(np.int32), columns.astype(np.int32)  # SciPy before 1.15 takes no wider ones
        matrix = coo_array((coefficients, indices), shape=(len(self._limits), len(gain))).tocsc()
        matrix.eliminate_zeros()
        for integrality in (integer.astype(int), None):  # SciPy gives no bound without a solution
            with without_highs_output():
                result = milp(
                    -gain,
                    integrality=integrality,
                    bounds=Bounds(0.0, most),
                    constraints=LinearConstraint(matrix, ub=self._limits),
                    options={"node_limit": _NODE_LIMIT, "mip_rel_gap": _GAP},
                )
            if result.x is not None:
                is_mixed = integrality is not None and integrality.any()
                least = min(result.fun, result.mip_dual_bound) if is_mixed else result.fun
                return _TOLERANCE - float(least), result.x
        raise RuntimeError(f"HiGHS could not solve the bound's program: {result.message}")


@contextmanager
def without_highs_output() -> Iterator[None]:
    """Hold back what the process prints, and afterwards pass on all that is not from HiGHS.

    Some of SciPy's releases print a line of HiGHS's debugging that no option turns off.
    """
    with _lock, ExitStack() as stack:
        try:
            stdout = stack.enter_context(os.fdopen(os.dup(_STDOUT), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:  # no standard output, or nowhere to hold it
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), _STDOUT)
        try:
            yield
        finally:
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(stdout.fileno(), _STDOUT)
            held.seek(0)
            stdout.write(_HIGHS_LINE.sub(b"", held.read()))
