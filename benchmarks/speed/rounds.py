"""Timing in alternating rounds, so that a change in the machine's speed strikes every contestant alike.

A contestant is a generator that does one round of work for each `next`, and yields the figures of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

Figures = dict[str, float]
Rounds = Iterator[Figures]


@dataclass(frozen=True)
class Run:
    peers_python: Path | None
    rounds: int

    @property
    def peers(self) -> Path:
        if self.peers_python is None:
            raise SystemExit("This needs --peers, the Python of an environment with benchmarks/peers.txt.")
        return self.peers_python


def take_turns(rounds: int, *contestants: Rounds) -> list[list[Figures]]:
    """Each round's figures, by contestant."""
    return [[next(contestant) for contestant in contestants] for _ in range(rounds)]


def medians(rounds: int, *contestants: Rounds) -> list[Figures]:
    """Each contestant's median figures. One more round comes first, to load code, and does not count."""
    _, *table = take_turns(1 + rounds, *contestants)
    return [
        {key: median(figures[key] for figures in column) for key in column[0]}
        for column in zip(*table, strict=True)
    ]
