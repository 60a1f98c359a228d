"""Gymnasium's two render modes."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING

from ..scenario.model import Scenario
from ..simulation.moment import Moment
from ..viz.map.frame import Frame, Picture
from ..viz.presentation import presentation_of

if TYPE_CHECKING:
    from ..viz.map.window import Window

_log = logging.getLogger("caev_gym")


class Renderer:
    """Draws each step, as an array for `rgb_array`, or for `human` in a window if there is a display."""

    def __init__(self, scenario: Scenario, mode: str, fps: float) -> None:
        self._scenario = scenario
        self._mode = mode
        self._window = _open_window(fps) if mode == "human" else None

    def render(self, moment: Moment) -> Picture | None:
        if self._mode == "rgb_array":
            return self._frame.draw(moment)
        if self._window is not None and self._window.is_open:
            self._window.show(self._frame.draw(moment))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()

    @cached_property
    def _frame(self) -> Frame:
        scenario = self._scenario
        return Frame(scenario, presentation_of(scenario).style, f"{scenario.fleet.size} vehicles")


def _open_window(fps: float) -> "Window | None":
    try:
        from ..viz.map.window import Window
    except ImportError:
        _log.warning("render_mode='human' needs Python's tkinter (python3-tk on Debian), or use 'rgb_array'.")
        return None
    return Window("caev-gym", fps)
