"""How well predicted trip times agree with observed ones."""

from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

DEADLINES_S = (120, 300, 600)


class Agreement(NamedTuple):
    median_error: float  # these three are relative, and a negative bias is too fast
    median_bias: float
    mean_bias: float
    rank_correlation: float
    same_verdict: list[float]  # for each deadline, the share of trips that both put on the same side of it

    def cells(self):
        return [
            f"{self.median_error:.1%}",
            f"{self.median_bias:+.1%}".replace("-", "−"),
            f"{self.mean_bias:+.1%}".replace("-", "−"),
            f"{self.rank_correlation:.2f}",
            *(f"{share:.0%}" for share in self.same_verdict),
        ]


def agreement(predicted_s, observed_s):
    error = predicted_s / observed_s - 1
    return Agreement(
        median_error=np.median(np.abs(error)),
        median_bias=np.median(error),
        mean_bias=predicted_s.mean() / observed_s.mean() - 1,
        rank_correlation=spearmanr(predicted_s, observed_s).statistic,
        same_verdict=[
            np.mean((predicted_s <= limit_s) == (observed_s <= limit_s)) for limit_s in DEADLINES_S
        ],
    )


def log_error(predicted_s, observed_s):
    """What the fit minimises. Twice and half the time are equally wrong, and one jam cannot dominate."""
    return np.abs(np.log(predicted_s / observed_s)).mean()
