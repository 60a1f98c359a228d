"""A grid of two-way streets and trips across it, in terms that every simulator can be built from."""

import random
from dataclasses import dataclass
from itertools import product

LINK_M, SPEED_KMH = 200, 50
WARM_UP_S, TIMED_S = 1200, 1800


@dataclass(frozen=True)
class Grid:
    """Junctions are numbered row by row."""

    rows: int
    columns: int

    @property
    def junctions(self) -> range:
        return range(self.rows * self.columns)

    @property
    def links(self) -> list[tuple[int, int]]:
        one_way = [
            (junction, junction + step)
            for junction, step in product(self.junctions, (1, self.columns))
            if junction + step in self.junctions and (step > 1 or (junction + 1) % self.columns)
        ]
        return one_way + [(head, tail) for tail, head in one_way]

    def position_m(self, junction: int) -> tuple[int, int]:
        row, column = divmod(junction, self.columns)
        return LINK_M * column, LINK_M * row

    def trips(self, per_hour: float) -> list[tuple[float, list[int]]]:
        """Evenly spaced departure times, each with a random shortest route between two random junctions."""
        rng, count = random.Random(0), round(per_hour * (WARM_UP_S + TIMED_S) / 3600)
        return [(3600 * trip / per_hour, self._route(rng)) for trip in range(count)]

    def _route(self, rng: random.Random) -> list[int]:
        origin, destination = rng.sample(self.junctions, 2)
        down = destination // self.columns - origin // self.columns
        across = destination % self.columns - origin % self.columns
        moves = [self.columns if down > 0 else -self.columns] * abs(down)
        moves += [1 if across > 0 else -1] * abs(across)
        rng.shuffle(moves)
        route = [origin]
        for move in moves:
            route.append(route[-1] + move)
        return route
