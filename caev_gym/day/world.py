"""The compiled step of a working day."""

from ..arrays import Ints
from ..grid.settlement import serve_requests, unplug
from ..jit import kernel
from ..units import MINUTE_S
from .accounts import update_accounts
from .charging import charge, connect_chargers
from .orders import accept_orders, drop_lapsed_orders
from .rides import finish_drives, match_riders, take_requests
from .state import DayRules, DayWorld


@kernel
def advance_day(rules: DayRules, world: DayWorld, orders: Ints, minutes: int) -> None:
    """Give the orders, and run so many minutes. With none, it readies a new world."""
    clock = world.clock[0]
    accept_orders(rules, world, orders)
    _process_due_events(rules, world)
    for _ in range(minutes):
        match_riders(rules, world)
        connect_chargers(world)
        charge(rules, world)
        clock.now_s += MINUTE_S
        _process_due_events(rules, world)
    clock.step = int(clock.now_s / rules.step_s)
    update_accounts(rules, world)


@kernel
def _process_due_events(rules: DayRules, world: DayWorld) -> None:
    now_s = world.clock[0].now_s
    finish_drives(rules, world)
    take_requests(rules, world)
    unplug(world.stations, world.vehicles, now_s)
    serve_requests(world.stations, world.requests, world.vehicles, now_s)
    drop_lapsed_orders(world)
