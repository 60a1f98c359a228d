"""What driving costs."""

from typing import NamedTuple, TypeVar

from ..arrays import Floats
from ..jit import formula
from ..scenario.fleet import Fleet

Speed = TypeVar("Speed", float, Floats)


class Drivetrain(NamedTuple):
    rolling_kwh_per_km: float  # η1
    drag_kwh_h_per_km2: float  # η2
    top_speed_kmh: float


def drivetrain_of(fleet: Fleet) -> Drivetrain:
    return Drivetrain(fleet.rolling_kwh_per_km, fleet.drag_kwh_h_per_km2, fleet.top_speed_kmh)


@formula
def kwh_per_km(drivetrain: Drivetrain, speed_kmh: Speed) -> Speed:
    """η1 + η2 u, for a speed or an array of them: in a time T that spends (η1 u + η2 u²) T."""
    return drivetrain.rolling_kwh_per_km + drivetrain.drag_kwh_h_per_km2 * speed_kmh
