"""How well predicted trip times agree with observed ones."""

from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr


class Agreement(NamedTuple):
    median_error: float  # these three are relative, and a negative bias is too fast
    mean_bias: float
    tail_bias: float  # of the 90th percentile
    rank_correlation: float

    def cells(self):
        biases = (f"{bias:+.1%}".replace("-", "−") for bias in (self.mean_bias, self.tail_bias))
        return [f"{self.median_error:.1%}", *biases, f"{self.rank_correlation:.2f}"]


def agreement(predicted_s, observed_s):
    predicted_s, observed_s = predicted_s.ravel(), observed_s.ravel()
    return Agreement(
        median_error=median_difference(predicted_s, observed_s),
        mean_bias=predicted_s.mean() / observed_s.mean() - 1,
        tail_bias=np.quantile(predicted_s, 0.9) / np.quantile(observed_s, 0.9) - 1,
        rank_correlation=spearmanr(predicted_s, observed_s).statistic,
    )


def median_difference(first_s, second_s):
    return np.median(np.abs(first_s / second_s - 1))
