"""A network on the drawing plane, in km east and north of its first junction."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints, Records
from ...fleet.vehicles import NONE
from ...maps.network import KM_PER_DEGREE, Network


class MapGeometry:
    """The points of a network's junctions and links, and of vehicles on them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._origin = np.array([network.lon[0], network.lat[0]])
        self._km_per_degree = KM_PER_DEGREE * np.array([np.cos(np.radians(network.lat.mean())), 1.0])
        self.junctions = self._project(network.lat, network.lon)  # (N, 2)
        self.points = self._project(*network.shape_points.T)  # (P, 2)
        # A ruler along all shapes, laid end to end.
        self._ruler = np.append(0.0, np.cumsum(np.hypot(*np.diff(self.points, axis=0).T) + 1e-9))
        self._first, self._last = network.shape_start[:-1], network.shape_start[1:] - 1

    def degrees(self, points: Floats) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of points on the plane."""
        lon, lat = (points / self._km_per_degree + self._origin).T
        return lat, (lon + 180) % 360 - 180

    def locate(self, vehicles: Records) -> Floats:
        """Where each vehicle is, (V, 2)."""
        points: Floats = self.junctions[vehicles["node"]]
        on_link = vehicles["link"] != NONE
        links = vehicles["link"][on_link]
        behind_km = self.network.length_km[links] - vehicles["link_left_km"][on_link]
        points[on_link] = self._point_at(self._mark(links, behind_km))
        return points

    def lines(self, links: Ints | Sequence[int]) -> Floats:
        """The shapes of some links, with a row of NaN after each: one artist draws far faster than many."""
        chosen = np.asarray(links, np.int64)
        sizes = self._last[chosen] - self._first[chosen] + 2
        ends = np.cumsum(sizes)
        indices = np.repeat(self._first[chosen] - (ends - sizes), sizes) + np.arange(sizes.sum())
        points: Floats = self.points.take(indices, axis=0, mode="clip")
        points[ends - 1] = np.nan
        return points

    def path(self, links: Sequence[int], behind_km: float = 0.0, last_left_km: float = 0.0) -> Floats:
        """The shapes of a route's links, without the start of the first and the end of the last."""
        if not links:
            return np.empty((0, 2))
        points = self.lines(links)
        ends = np.array([links[0], links[-1]])
        marks = self._mark(ends, np.array([behind_km, self.network.length_km[links[-1]] - last_left_km]))
        start, end = self._point_at(marks)
        before, until = np.searchsorted(self._ruler, marks)
        points[: before - self._first[links[0]]] = start
        points[len(points) - 2 - (self._last[links[-1]] - until) : -1] = end
        return points

    def _mark(self, links: Ints, behind_km: Floats) -> Floats:
        start, end = self._ruler[self._first[links]], self._ruler[self._last[links]]
        share = np.clip(behind_km / self.network.length_km[links], 0.0, 1.0)
        return np.asarray(start + share * (end - start))

    def _point_at(self, marks: Floats) -> Floats:
        after = np.searchsorted(self._ruler, marks).clip(1, len(self._ruler) - 1)
        share = (marks - self._ruler[after - 1]) / (self._ruler[after] - self._ruler[after - 1])
        start, end = self.points[after - 1], self.points[after]
        return np.asarray(start + share[:, None] * (end - start))

    def _project(self, lat: Floats, lon: Floats) -> Floats:
        east = (lon - self._origin[0] + 180) % 360 - 180  # a map may cross the date line
        return np.asarray(np.column_stack([east, lat - self._origin[1]]) * self._km_per_degree)


def distinct_roads(network: Network, points: Floats) -> dict[str, list[Floats]]:
    """The shapes of the minor and the major roads, each once though most are two links.

    `points` has a row for each of the network's shape points.
    """
    shapes: dict[str, dict[bytes, Floats]] = {"minor": {}, "major": {}}
    for shape, major in zip(np.split(points, network.shape_start[1:-1]), network.major, strict=True):
        shapes["major" if major else "minor"][min(shape.tobytes(), shape[::-1].tobytes())] = shape
    return {kind: list(found.values()) for kind, found in shapes.items()}
