"""Sizes past which input is refused, before anything large is allocated."""

from .errors import InputError

LINKS = 500_000
VEHICLES = 20_000
STATIONS = 1_000
REQUESTS = 1_000
TICKS = 86_400  # in one episode
TRIPS = 5_000_000  # of other drivers, in one episode of car-by-car traffic
DAY_VEHICLES, DAY_STATIONS, DAY_ZONES, DAY_RIDES = 5_000, 200, 400, 500_000  # in one working day
BUSES = 10_000  # of a feeder
WORLDS = 16_384  # in one vector environment
MEMORY_BYTES = 8 * 2**30  # of all worlds together, since the sizes above multiply


def require_at_most(what: str, count: float, limit: float) -> None:
    if count > limit:
        raise InputError(f"too many {what}: {count:,.0f}, and the limit is {limit:,.0f}.")


def require_memory(what: str, size_bytes: float) -> None:
    if size_bytes > MEMORY_BYTES:
        raise InputError(
            f"{what} would take {size_bytes / 2**30:,.1f} GiB, "
            f"and the limit is {MEMORY_BYTES / 2**30:.0f} GiB."
        )
