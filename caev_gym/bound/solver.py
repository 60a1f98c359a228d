"""A mixed-integer program, built a block at a time and solved by HiGHS."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from ..arrays import Floats, Ints
from .quiet import without_highs_output

_NODE_LIMIT = 200  # not a time limit, so that a slow machine finds the same bound
_GAP = 1e-3
_TOLERANCE = 1e-6  # the solver's own, by which its bound could be too low


class Program:
    def __init__(self) -> None:
        self._columns: list[Floats] = []  # each (3, n): gain, upper bound, whether whole
        self._entries: list[tuple[np.ndarray, ...]] = []  # rows, columns, coefficients
        self._limits: list[float] = []

    def variables(self, gain: Floats, most: ArrayLike, whole: bool = False) -> Ints:
        """Add variables from 0 to `most`, and return their indices."""
        first = sum(block.shape[1] for block in self._columns)
        self._columns.append(np.array(np.broadcast_arrays(gain, most, whole), float))
        return first + np.arange(len(gain))

    def at_most(self, limits: Floats, *terms: tuple[Ints, Ints, ArrayLike]) -> None:
        """Add a row for each limit. A term lists rows, their variables and their coefficients."""
        for rows, variables, coefficients in terms:
            self._entries.append(np.broadcast_arrays(rows + len(self._limits), variables, coefficients))
        self._limits.extend(limits)

    def row(self, variables: Ints, coefficients: Floats, limit: float) -> None:
        used = np.flatnonzero(coefficients)
        self.at_most(np.array([limit]), (np.zeros_like(used), variables[used], coefficients[used]))

    def maximise(self) -> tuple[float, Floats]:
        """A value that the optimum cannot pass, and the best values found for the variables."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

        gain, most, whole = np.concatenate(self._columns, axis=1)
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((coefficients, (rows, columns)), shape=(len(self._limits), len(gain))).tocsc()
        matrix.eliminate_zeros()
        for integrality in (whole.astype(int), None):  # SciPy gives no bound without a solution
            with without_highs_output():
                result = milp(
                    -gain,
                    integrality=integrality,
                    bounds=Bounds(0.0, most),
                    constraints=LinearConstraint(matrix, ub=self._limits),
                    options={"node_limit": _NODE_LIMIT, "mip_rel_gap": _GAP},
                )
            if result.x is not None:
                least = result.fun if integrality is None else min(result.fun, result.mip_dual_bound)
                return _TOLERANCE - float(least), result.x
        raise RuntimeError(f"HiGHS could not solve the bound's program: {result.message}")
