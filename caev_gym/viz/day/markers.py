"""How a working day is drawn on the dark map."""

from ...day import vehicles as day
from ...fleet.vehicles import NONE
from ..map.layers import DARK
from ..map.markers import GOLD, LILAC, MINT, PINK, MapStyle, MarkerStyle
from ..style import SKY
from .trace import wall_clock

DAY_STYLE = MapStyle(
    markers={
        day.WITH_RIDER: MarkerStyle("With rider", "o", 9.0, GOLD),
        day.FETCHING: MarkerStyle("Fetching", "v", 9.0, GOLD),
        day.DRIVING: MarkerStyle("To station", "o", 8.0, SKY),
        day.SUPPLYING: MarkerStyle("Supplying", "D", 7.0, MINT),
        day.HOLDING: MarkerStyle("Holding", "^", 9.0, DARK.ink),
        day.CHARGING: MarkerStyle("Charging", "D", 7.0, LILAC),
        day.QUEUING: MarkerStyle("Queuing", "v", 9.0, LILAC),
        day.AVAILABLE: MarkerStyle("Available", "o", 7.0, DARK.faint_ink),
        day.STRANDED: MarkerStyle("Stranded", "X", 9.0, PINK),
    },
    clock=wall_clock,
    shows_traffic=False,
    crowds=lambda vehicles: (vehicles["link"] == NONE, vehicles["node"]),  # all in a zone stand at its middle
)
