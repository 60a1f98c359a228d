"""Grouping nearby points, the same way every time."""

import math
import warnings

import numpy as np

from ..arrays import Floats, Ints

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_CENTRE_SHARE = 0.4  # of the points' mean distance from their middle


def group(points: Floats, count: int) -> list[Ints]:
    """The members of at most `count` groups, by k-means. Points at one place are never parted."""
    from scipy.cluster.vq import kmeans2  # slow to import

    count = min(count, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # about a group that ends up empty
        _, labels = kmeans2(points, _starts(points, count), iter=20, minit="matrix")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def spread_out(points: Floats, count: int) -> list[int]:
    """The middle point of each of at most `count` groups, which stand for all the points."""
    if len(points) <= count:
        return list(range(len(points)))
    return sorted(int(members[_middle(points[members])]) for members in group(points, count))


def compass_names(points: Floats, groups: list[Ints]) -> list[str]:
    """Each group's direction from the middle of all, numbered where several share one."""
    centres = np.array([points[members].mean(axis=0) for members in groups])
    offsets = centres - points.mean(axis=0)
    reach = np.hypot(*(points - points.mean(axis=0)).T).mean()
    names = [
        "centre"
        if math.hypot(east, north) <= _CENTRE_SHARE * reach
        else _COMPASS[round(math.atan2(north, east) / (math.pi / 4)) % 8]
        for east, north in offsets
    ]
    numbered = [f"{name} {names[: k + 1].count(name)}" for k, name in enumerate(names)]
    return [numbered[k] if names.count(name) > 1 else name for k, name in enumerate(names)]


def _starts(points: Floats, count: int) -> Floats:
    """The first centres for k-means, found by halving the widest group, so that outliers get none."""
    parts = [points]
    spreads = [_spread(points)]
    while len(parts) < count:
        widest = int(np.argmax(spreads))
        part = parts[widest]
        along = part[:, part.var(axis=0).argmax()]
        is_low = (along <= along.mean()) & (along < along.max())
        halves = [part[is_low], part[~is_low]]
        parts[widest : widest + 1] = halves
        spreads[widest : widest + 1] = map(_spread, halves)
    return np.array([part.mean(axis=0) for part in parts])


def _spread(points: Floats) -> float:
    return float(len(points) * (points - points[0]).var(axis=0).sum())


def _middle(points: Floats) -> int:
    return int(np.hypot(*(points - points.mean(axis=0)).T).argmin())
