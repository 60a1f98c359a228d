"""Which draw of the traffic each episode of a vector environment meets."""

from dataclasses import dataclass

from ...simulation.shared_traffic import TrafficStep, draw_bytes, draw_traffic
from .mix import Mix

MOST_OPEN = 32  # draws that episodes may join, so that the worlds are spread over many scenarios
MOST_WAITING = 8
MOST_BYTES = 800 * 10**6


@dataclass(eq=False)
class _Draw:
    scenario: int
    size_bytes: int  # or 0 if it is never kept, and each of its episodes has traffic of its own
    episodes_left: int
    start: TrafficStep | None = None  # holding this keeps all its steps


class Draws:
    """Draws a scenario and its traffic for each `sharing` episodes, and keeps them within `MOST_BYTES`.

    A draw counts in full from its first episode's start to its last one's end. One that does not fit waits,
    and is never dropped, so every scenario is played equally often in the long run. If all are waiting, an
    episode gets traffic of its own.
    """

    def __init__(self, mix: Mix, worlds: int, sharing: int) -> None:
        self._mix = mix
        self._sharing = sharing
        sizes_bytes = map(draw_bytes, mix.compiled)
        self._sizes_bytes = [size if sharing > 1 and size <= MOST_BYTES else 0 for size in sizes_bytes]
        self._open: list[_Draw] = []
        self._waiting: list[_Draw] = []
        self._played: list[_Draw | None] = [None] * worlds

    def join(self, world: int, seed: int) -> tuple[int, TrafficStep]:
        """The scenario and the start of the traffic for a world's next episode, which has this seed."""
        self._played[world] = None
        draw = self._opened(seed) if len(self._open) < MOST_OPEN else None
        if draw is None:
            draw = self._open[seed % len(self._open)] if self._open else self._waiting[0]
        start = draw.start or draw_traffic(self._mix.compiled[draw.scenario], seed)
        is_open = draw in self._open
        if is_open and draw.size_bytes:
            draw.start = start
            self._played[world] = draw
        draw.episodes_left -= 1
        if draw.episodes_left == 0:
            draw.start = None
            (self._open if is_open else self._waiting).remove(draw)
        return draw.scenario, start

    def _opened(self, seed: int) -> _Draw | None:
        """Open the draw that has waited longest among those that fit, if any does."""
        if len(self._waiting) < MOST_WAITING:
            scenario = self._mix.drawn_by(seed)
            self._waiting.append(_Draw(scenario, self._sizes_bytes[scenario], self._sharing))
        room_bytes = MOST_BYTES - sum(draw.size_bytes for draw in {*self._open, *self._played} if draw)
        for draw in self._waiting:
            if draw.size_bytes <= room_bytes:
                self._waiting.remove(draw)
                self._open.append(draw)
                return draw
        return None
