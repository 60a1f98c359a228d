"""Finding room on a map for markers and names."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from ...arrays import Floats

_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_ACROSS_BOX = np.mgrid[-1:1:9j, -1:1:3j].reshape(2, -1).T


def km_per_point(axes: Axes) -> float:
    return float(axes.viewLim.width / axes.bbox.width * axes.figure.dpi / 72)


def spread(points: Floats, gap_km: float, avoiding: Floats) -> Floats:
    """Nudge points apart until markers that wide cover neither each other nor some fixed points."""
    turns = 2.4 * np.arange(len(points))  # parts those that coincide
    moved = points + 0.01 * gap_km * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(60):
        apart = moved[:, None] - np.vstack([moved, avoiding])
        distance_km = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-12
        moved += (0.3 * np.maximum(0, gap_km - distance_km) * apart / distance_km).sum(axis=1)
    return np.asarray(moved)


def beside(axes: Axes, outlines: list[Floats], sizes_km: list[Floats], roads: Floats) -> list[Floats]:
    """The centre of a box beside each outline: in view, clear of the others, and over the fewest roads."""
    taken, centres = [Path(outline) for outline in outlines], []

    def clutter(centre: Floats, half: Floats) -> tuple[int, int]:
        samples = centre + half * _ACROSS_BOX
        outside = (samples < axes.viewLim.min) | (samples > axes.viewLim.max)
        clashes = outside.sum() + sum(path.contains_points(samples).sum() for path in taken)
        return int(clashes), int((np.abs(roads - centre) < half).all(axis=1).sum())

    for outline, size_km in zip(outlines, sizes_km, strict=True):
        half = size_km / 2
        choices = outline[(_SIDES @ outline.T).argmax(axis=1)] + 1.02 * _SIDES * half
        costs = [clutter(choice, half) for choice in choices]
        centres.append(choices[costs.index(min(costs))])
        taken.append(Path(centres[-1] + half * _SIDES[[4, 5, 7, 6]]))
    return centres
