"""The side of a frame: the clock, how far each request is covered, and the key."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from ...grid.settlement import MISSED_KWH
from ...scenario.grid import Request
from ...scenario.model import Scenario
from ...simulation.moment import Moment
from ..amounts import progress_texts
from ..clocks import Clock
from ..style import SKY
from ..text import figure_text
from .layers import DARK
from .markers import MINT, PINK

_BACKGROUND = "#182230"
_MARGIN = 24
_TOP = 168
_ROW_HEIGHT = 60
_MOST_ROWS = 5


class Panel:
    """The side of a frame, in pixels from its top left corner. Only `texts` and `bars` change."""

    def __init__(self, figure: Figure, left: int, scenario: Scenario, clock: Clock, subtitle: str) -> None:
        width, height = figure.bbox.width - left, figure.bbox.height
        self._axes = figure.add_axes((left / figure.bbox.width, 0, width / figure.bbox.width, 1))
        self._axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[], facecolor=_BACKGROUND)
        self._axes.spines[:].set_visible(False)
        self._scenario = scenario
        self._clock = clock
        self._width = width - 2 * _MARGIN
        self._requests = sorted(enumerate(scenario.requests), key=lambda item: item[1].deadline_s)
        self._names = [figure_text(request.district, 16) for request in scenario.requests]

        self._text(0, 44, figure_text(scenario.name, 21), 14, weight="bold")
        self._text(0, 66, figure_text(subtitle, 34), 10, DARK.faint_ink)
        self._time = self._text(0, 118, "", 24)
        self._text(self._width, 118, clock.end(scenario.horizon_s), 10, DARK.faint_ink, ha="right")
        self._elapsed = self._bar(128, 3, DARK.faint_ink)
        self._rows = [
            (
                self._text(0, y, "", 10.5, weight="bold"),
                self._text(self._width, y, "", 10, ha="right"),
                self._bar(y + 7, 9, SKY),
                self._text(0, y + 32, "", 9.5, DARK.faint_ink),
            )
            for y in range(_TOP, _TOP + _ROW_HEIGHT * min(len(self._requests), _MOST_ROWS), _ROW_HEIGHT)
        ]
        self.texts = [self._time, *(part for row in self._rows for part in row if isinstance(part, Text))]
        self.bars = [self._elapsed, *(bar for _, _, bar, _ in self._rows)]
        self._counts: dict[int, Text] = {}  # by status

    def show(self, moment: Moment) -> None:
        self._time.set_text(self._clock.reading(moment.time_s))
        self._elapsed.set_width(self._width * moment.time_s / self._scenario.horizon_s)
        for status, count in self._counts.items():
            count.set_text(str(np.count_nonzero(moment.vehicles["status"] == status)))
        # With more requests than rows, the list scrolls on as they are settled.
        settled = sum(request.deadline_s < moment.time_s for _, request in self._requests)
        first = min(max(0, settled - 1), len(self._requests) - len(self._rows))
        for row, (name, state, bar, energy) in enumerate(self._rows):
            index, request = self._requests[first + row]
            asked_kwh = float(moment.request_kwh[index])
            secured_kwh = float(moment.secured_kwh[index])
            words, colour = self._state(request, moment.time_s, asked_kwh, secured_kwh)
            name.set_text(self._names[index])
            state.set(text=words, color=colour)
            bar.set(width=self._width * secured_kwh / max(asked_kwh, MISSED_KWH), facecolor=colour)
            energy.set_text("{} of {} kWh secured".format(*progress_texts(secured_kwh, asked_kwh)))
            if moment.time_s < request.firm_s - 1e-6:
                energy.set_text(f"outlook: {asked_kwh:.0f} kWh")

    def add_key(self, vehicles: Mapping[int, Line2D], stations: Line2D, occupancy: Sequence[Line2D]) -> None:
        """Explain the map's markers, with the number of vehicles in each status, and its colours."""
        height = self._axes.bbox.height + (0 if occupancy else 58)
        columns = 1 if len(self._rows) <= 3 else 2
        rows = math.ceil((len(vehicles) + 1) / columns)
        column_width = (self._width + 20) / columns
        for index, (status, marker) in enumerate([*vehicles.items(), (None, stations)]):
            x, y = column_width * (index // rows), height - 74 - 22.5 * (rows - index % rows)
            (sample,) = self._axes.plot(_MARGIN + x + 6, y - 5)
            sample.update_from(marker)
            size = 8 * marker.get_markersize() / stations.get_markersize()
            sample.set(transform=self._axes.transData, clip_on=False, markersize=size)
            self._text(x + 20, y, str(marker.get_label()), 9.5)
            if status is not None:
                right = x + column_width - 20
                self._counts[status] = self._text(right, y, "", 9.5, DARK.faint_ink, ha="right")
        self.texts += self._counts.values()
        if not occupancy:
            return
        self._text(0, height - 62, "Road occupancy", 9.5)
        part = self._width / len(occupancy)
        for index, line in enumerate(occupancy):
            ends = _MARGIN + part * index + np.array([2, part - 5])
            self._axes.plot(ends, [height - 48] * 2, color=line.get_color(), lw=1.5 + 0.8 * index)
            self._text(part * index, height - 27, str(line.get_label()), 8.5, DARK.faint_ink)

    def _state(self, request: Request, now_s: float, asked_kwh: float, secured_kwh: float) -> tuple[str, str]:
        is_short = asked_kwh - secured_kwh > MISSED_KWH
        if now_s < request.firm_s - 1e-6:
            return f"firm {self._clock.upcoming(request.firm_s, now_s)}", DARK.faint_ink
        if asked_kwh == 0:
            return "not needed", DARK.faint_ink
        if now_s < request.deadline_s - 1e-6:
            return f"due {self._clock.upcoming(request.deadline_s, now_s)}", SKY if is_short else MINT
        return ("missed", PINK) if is_short else ("met", MINT)

    def _text(self, x: float, y: float, text: str, size: float, colour: str = DARK.ink, **style: Any) -> Text:
        return self._axes.text(_MARGIN + x, y, text, size=size, color=colour, **style)

    def _bar(self, y: float, height: float, colour: str) -> Rectangle:
        self._axes.add_patch(Rectangle((_MARGIN, y), self._width, height, fc=DARK.minor_road, lw=0))
        self._axes.add_patch(bar := Rectangle((_MARGIN, y), 0, height, fc=colour, lw=0))
        return bar
