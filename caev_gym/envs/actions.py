"""Checking a policy's action, and saying which orders can be obeyed."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InputError
from ..fleet.orders import NO_ORDER, Orders
from ..fleet.vehicles import NONE, STATUSES, TAKING_ORDERS
from ..simulation.compiled_scenario import CompiledScenario


def checked(name: str, value: Any, shape: tuple[int, ...], low: int, high: int, dtype: type) -> np.ndarray:
    """A copy of `value` in this dtype, if it has this shape and these bounds."""
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = array.astype(float)
    except (TypeError, ValueError):
        array = np.asarray("")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} should be numbers of shape {shape}, not {reprlib.repr(value)}.")
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, and should have {shape}.")
    least, most = array.item(array.argmin()), array.item(array.argmax())  # quicker than min and max
    if not (low <= least and most <= high):
        wrong = array[~((low <= array) & (array <= high))][0]
        raise InputError(f"{name} holds {wrong}, and should hold values from {low} to {high}.")
    result: np.ndarray = array.astype(dtype, order="C")
    if array.dtype.kind == "f" and result.dtype.kind == "i" and (result != array).any():
        raise InputError(f"{name} holds {array[result != array][0]}, and should hold whole numbers.")
    return result


def drive_orders(compiled: CompiledScenario, action: Any) -> Orders:
    if not isinstance(action, Mapping) or action.keys() | {"route"} != set(Orders._fields):
        given = f"the keys {list(action)}" if isinstance(action, Mapping) else f"a {type(action).__name__}"
        raise InputError(
            f"A Drive-v0 action is a dict of 'station', 'speed' and, if you wish, 'route', not {given}."
        )
    size = compiled.scenario.fleet.size
    last_link = len(compiled.rules.roads.length_km) - 1
    return Orders(
        checked("action['station']", action["station"], (size,), 0, len(compiled.stations) + 1, np.int64),
        checked("action['speed']", action["speed"], (size,), 0, 1, np.float64),
        checked("action['route']", action["route"], (size, compiled.route_links), -1, last_link, np.int32)
        if "route" in action
        else np.empty((size, 0), np.int32),
    )


def targets_in(obs: Mapping[str, np.ndarray]) -> Ints:
    """Each vehicle's station in an observation, or `NONE`."""
    return np.where(obs["target"].any(axis=-1), obs["target"].argmax(axis=-1), NONE)


def orders_between(present: Ints, wanted: Ints, station_count: int) -> Ints:
    """The orders that turn the present targets into the wanted ones. `NONE` is no station."""
    return np.where(wanted == present, NO_ORDER, 1 + np.where(wanted == NONE, station_count, wanted))


class Masks:
    """Maps statuses (..., V) to the orders that can be obeyed, (..., V × (S + 2))."""

    def __init__(self, station_count: int) -> None:
        self._by_status = np.array(
            [[status in TAKING_ORDERS] * (station_count + 2) for status in range(len(STATUSES))]
        )
        self._by_status[:, NO_ORDER] = True

    def __call__(self, status: Ints) -> Bools:
        return self._by_status[status].reshape(*status.shape[:-1], -1)
