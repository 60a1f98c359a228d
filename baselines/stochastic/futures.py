"""Sampling how the outlooks may go on, from draws of the scenario's own distributions."""

from functools import lru_cache

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.grid.outlook import Operator
from caev_gym.scenario.model import Scenario

_DRAWS = 4000
_MOST_VALUES = 20_000_000  # which bounds the memory
_NEIGHBOURS = 256


class _OutlookPaths:
    """Sample paths of each request's outlook, as in training episodes. None is the present episode's."""

    def __init__(self, scenario: Scenario) -> None:
        operator = Operator(scenario)
        rng = np.random.default_rng(0)
        count = int(np.clip(_MOST_VALUES // np.prod(operator.shape), 2, _DRAWS))
        self._paths_kwh = np.stack([operator.draw_outlooks(rng) for _ in range(count)], 1, dtype=np.float32)

    def sample(
        self, request: int, step: int, outlook_kwh: float, count: int, rng: np.random.Generator
    ) -> Floats:
        """Paths (count, steps left + 1) that were near this outlook at this step, and end in the request.

        They are spread evenly over the sizes that those paths end in, which keeps a small sample fair.
        """
        paths_kwh = self._paths_kwh[request, :, step:]
        nearest = np.argsort(np.abs(paths_kwh[:, 0] - outlook_kwh), kind="stable")[:_NEIGHBOURS]
        by_size = nearest[np.argsort(paths_kwh[nearest, -1], kind="stable")]
        picks = by_size[(strata(rng, count) * len(by_size)).astype(int)]
        usual_kwh = paths_kwh[nearest, 0].mean()
        return np.asarray(paths_kwh[picks] * (outlook_kwh / usual_kwh if usual_kwh > 0 else 1.0), float)


def steps_until_known(paths_kwh: Floats, share: float) -> int:
    """The steps until the outlook has made this share of its revisions, measured by their variance."""
    revised = (paths_kwh - paths_kwh[:, :1]).var(axis=0)
    return 1 + int((revised[1:] >= share * revised[-1]).argmax())


def strata(rng: np.random.Generator, count: int, *shape: int) -> Floats:
    """The middles of `count` equal parts of (0, 1), shuffled along the first axis of (count, *shape)."""
    return np.asarray((rng.random((count, *shape)).argsort(axis=0) + 0.5) / count)


outlook_paths = lru_cache(maxsize=4)(_OutlookPaths)
