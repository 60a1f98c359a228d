"""The public face of the resource-constrained shortest path problem."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from caev_gym.arrays import Ints
from caev_gym.errors import InputError

from .checks import amount
from .labels import one_path, survey

HIGHEST_NODE = 10_000_000  # nodes index arrays, so ids from a map file would exhaust the memory


def solve_rcsp(
    tail: ArrayLike,
    head: ArrayLike,
    time: ArrayLike,
    energy: ArrayLike,
    source: int,
    target: int,
    max_time: float,
    max_energy: float,
) -> Ints | None:
    """The links of the fastest path from `source` to `target` that stays within both limits.

    Link `i` leads from node `tail[i]` to node `head[i]`, counted from 0, and takes `time[i]` and
    `energy[i]`, in any units. An infinite time closes a link. The limits are inclusive and may be
    infinite. Returns None if there is no such path, and no links if the source is the target.
    """
    tails, heads = _column("tail", tail, np.int64), _column("head", head, np.int64)
    times, energies = _column("time", time, np.float64), _column("energy", energy, np.float64)
    if not len(tails) == len(heads) == len(times) == len(energies):
        raise InputError(
            "tail, head, time and energy need one entry per link each, "
            f"but have {len(tails)}, {len(heads)}, {len(times)} and {len(energies)}."
        )
    highest, bad = survey(tails, heads, times, energies)
    if bad >= 0:
        raise InputError(
            f"link {bad} has tail {tails[bad]}, head {heads[bad]}, time {times[bad]} and energy "
            f"{energies[bad]}. Each must be a number from 0 up."
        )
    if highest > HIGHEST_NODE:
        raise InputError(f"node {highest} is past the limit of {HIGHEST_NODE:,}. Number the nodes from 0.")
    ends = _node("source", source), _node("target", target)
    limits = amount("max_time", max_time), amount("max_energy", max_energy)
    found, links = one_path(tails, heads, times, energies, max(highest, *ends) + 1, ends, limits)
    return links if found else None


def _column(name: str, values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A writable copy, so that one compiled version serves every caller."""
    kinds, what = ("iu", "whole numbers") if dtype is np.int64 else ("iuf", "numbers")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat list of {what}, one per link.") from None
    if array.ndim != 1 or (array.dtype.kind not in kinds and array.size):
        raise InputError(
            f"{name} must be a flat list of {what}, one per link, not {array.dtype} of shape {array.shape}."
        )
    return array.astype(dtype)


def _node(name: str, value: int) -> int:
    try:
        if 0 <= (node := operator.index(value)) <= HIGHEST_NODE:
            return node
    except TypeError:
        pass
    raise InputError(f"{name} must be a node's index, from 0 to {HIGHEST_NODE:,}, not {value!r}.")
