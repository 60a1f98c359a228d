"""Which draw of the traffic each episode of a vector environment meets."""

from dataclasses import dataclass

from ...simulation.shared_traffic import TrafficStep, draw_bytes, draw_traffic
from .mix import Mix

MOST_OPEN = 16  # draws that episodes may join, so that the worlds are spread over many scenarios
MOST_BYTES = 800 * 10**6


@dataclass(eq=False)
class _Draw:
    scenario: int
    size_bytes: int
    episodes_left: int
    start: TrafficStep | None = None  # while it is open. Holding this keeps all its steps.


class Draws:
    """Draws a scenario and its traffic for each `sharing` episodes, and keeps them within `MOST_BYTES`.

    A draw counts in full from its first episode's start to its last one's end. One that does not fit waits,
    while episodes join the open ones. If none is open, its episodes each get traffic of their own. So every
    scenario is played equally often in the long run, whatever its size.
    """

    def __init__(self, mix: Mix, worlds: int, sharing: int) -> None:
        self._mix = mix
        self._sharing = sharing
        self._sizes_bytes = [draw_bytes(compiled) for compiled in mix.compiled]
        self._open: list[_Draw] = []
        self._waiting: _Draw | None = None
        self._played: list[_Draw | None] = [None] * worlds

    def join(self, world: int, seed: int) -> tuple[int, TrafficStep]:
        """The scenario and the start of the traffic for a world's next episode, which has this seed."""
        self._played[world] = None
        if (draw := self._waiting) is None:
            scenario = self._mix.drawn_by(seed)
            draw = self._waiting = _Draw(scenario, self._sizes_bytes[scenario], self._sharing)
        if draw.episodes_left > 1 and self._has_room_for(draw):
            draw.start = draw_traffic(self._mix.compiled[draw.scenario], seed)
            self._open.append(draw)
            self._waiting = None
        elif self._open:
            draw = self._open[seed % len(self._open)]
        start = draw.start or draw_traffic(self._mix.compiled[draw.scenario], seed)
        if draw.start:
            self._played[world] = draw
        draw.episodes_left -= 1
        if draw.episodes_left == 0:
            self._close(draw)
        return draw.scenario, start

    def _has_room_for(self, draw: _Draw) -> bool:
        if len(self._open) == MOST_OPEN:
            return False
        return sum(each.size_bytes for each in {draw, *self._open, *self._played} if each) <= MOST_BYTES

    def _close(self, draw: _Draw) -> None:
        if draw.start:
            self._open.remove(draw)
            draw.start = None
        else:
            self._waiting = None
