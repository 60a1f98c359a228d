"""A working day's totals, and its score in money."""

from ..grid.settlement import count_requests
from ..jit import kernel
from ..units import HOUR_S
from .state import DayRules, DayWorld
from .vehicles import STRANDED


@kernel
def update_accounts(rules: DayRules, world: DayWorld) -> None:
    """Bring the totals and the score up to date. Fares and electricity were booked as they arose."""
    totals = world.metrics[0]
    accounts = world.accounts[0]
    rates = rules.rates
    count_requests(world.requests, world.clock[0].now_s, totals)
    totals.is_success &= world.clock[0].now_s >= HOUR_S * len(world.price_per_kwh)  # once the day is over
    totals.rides_requested = world.clock[0].next_rider
    totals.mobility_used_kwh = 0.0
    totals.stranded = 0
    driven_km = 0.0
    for vehicle in world.vehicles:
        totals.mobility_used_kwh += vehicle.used_kwh
        totals.stranded += vehicle.status == STRANDED
        driven_km += vehicle.driven_km
    taken_kwh = totals.mobility_used_kwh + totals.delivered_kwh
    accounts.grid_payments = rates.grid_per_kwh * totals.delivered_kwh
    accounts.driving = -rates.driving_per_km * driven_km
    accounts.wear = -rates.wear_per_kwh * taken_kwh
    accounts.penalties = -rates.missed_request * totals.missed
    accounts.stored_energy = _worth(world, accounts.bought_kwh - taken_kwh / rules.charging_efficiency)
    totals.score = (
        (accounts.fares + accounts.grid_payments)
        + (accounts.driving + accounts.electricity + accounts.wear + accounts.penalties)
        + accounts.stored_energy
    )


@kernel
def _worth(world: DayWorld, gain_kwh: float) -> float:
    """What the fleet's change in stored energy is worth, measured at the plug.

    A loss costs the day's highest price and a gain earns its lowest. So it never pays to end the day with
    emptier batteries than it began with, or with fuller ones.
    """
    worth = gain_kwh * world.price_per_kwh[0]
    for price in world.price_per_kwh:
        worth = min(worth, gain_kwh * price)
    return float(worth)
