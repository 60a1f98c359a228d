"""Simulating one working day at a time."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..jit import for_fixed_types
from .charging import write_headroom
from .compiled_day import CompiledDay
from .state import DayWorld
from .world import advance_day

_advance_day = for_fixed_types(advance_day)


class DaySimulation:
    """One world of a working day, and the means to step it."""

    def __init__(self, compiled: CompiledDay) -> None:
        self.compiled = compiled
        self.world = DayWorld._make(array[0].copy() for array in compiled.new_worlds(1))
        self.each_minute: Callable[[], None] | None = None  # these two are for a recorder
        self.after_orders: Callable[[], None] | None = None
        self._no_orders = np.zeros(len(self.world.vehicles), np.int64)
        self._step = 0

    def __getstate__(self) -> dict[str, object]:
        # What a copy goes on to do is no part of the record.
        return self.__dict__ | {"each_minute": None, "after_orders": None}

    @property
    def is_over(self) -> bool:
        return self._step == self.compiled.steps

    def headroom_kw(self) -> Floats:
        """What each district's chargers may draw in the minute that begins now."""
        write_headroom(self.world, self.world.spare_kw)
        return np.array(self.world.spare_kw[0])

    def reset(self, seed: int) -> None:
        self.compiled.draw_episode(self.world, seed)
        self._step = 0
        _advance_day(self.compiled.rules, self.world, self._no_orders, 0)

    def advance(self, orders: Ints) -> None:
        rules = self.compiled.rules
        minutes = self.compiled.step_minutes
        self._step += 1
        if self.each_minute is None:
            _advance_day(rules, self.world, orders, minutes)
            return
        _advance_day(rules, self.world, orders, 0)
        if self.after_orders:
            self.after_orders()
        for _ in range(minutes):
            _advance_day(rules, self.world, self._no_orders, 1)
            self.each_minute()

    def close(self) -> None:
        pass
