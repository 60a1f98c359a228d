"""How a vehicle of each status is drawn on the dark map. Shapes differ as well as colours."""

from typing import NamedTuple

from ...day import vehicles as day
from ...fleet.vehicles import DRIVING, PARKED, PLUGGED, STRANDED, WAITING, WITH_CUSTOMER
from ...scenario.model import Scenario
from ..style import SKY
from .layers import DARK

MINT, PINK, GOLD, LILAC = "#5fe3b0", "#ff6f91", "#ffc857", "#c9a0ff"


class Look(NamedTuple):
    label: str
    marker: str
    size: float
    colour: str


_IN_TRAFFIC = {
    DRIVING: Look("Driving", "o", 8.0, SKY),
    PLUGGED: Look("Plugged in", "D", 6.0, MINT),
    WAITING: Look("Waiting", "^", 8.0, DARK.ink),
    PARKED: Look("Parked", "o", 6.0, DARK.faint_ink),
    STRANDED: Look("Stranded", "X", 9.0, PINK),
    WITH_CUSTOMER: Look("On a trip", "none", 0.0, DARK.ink),  # nobody knows where
}
_IN_A_DAY = {
    day.WITH_RIDER: Look("With rider", "o", 9.0, GOLD),
    day.FETCHING: Look("Fetching", "v", 9.0, GOLD),
    day.DRIVING: Look("To station", "o", 8.0, SKY),
    day.SUPPLYING: Look("Supplying", "D", 7.0, MINT),
    day.HOLDING: Look("Holding", "^", 9.0, DARK.ink),
    day.CHARGING: Look("Charging", "D", 7.0, LILAC),
    day.QUEUING: Look("Queuing", "v", 9.0, LILAC),
    day.AVAILABLE: Look("Available", "o", 7.0, DARK.faint_ink),
    day.STRANDED: Look("Stranded", "X", 9.0, PINK),
}


def looks_of(scenario: Scenario) -> dict[int, Look]:
    """By status, in the order of a key."""
    return _IN_A_DAY if scenario.day else _IN_TRAFFIC
