"""NumPy's `exp` and its kin differ in their last bit between processors, and no score may feel that."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from caev_baselines.assignment import corrections, problem, tuning

CASES = [
    ["assignment", "short-notice-v2", list(range(1_111_000_014, 1_111_000_022))],
    ["assignment", "districts-v2", [0]],
    ["assignment-learned", "brunswick-waves-3", [0, 1, 2]],
    ["lookahead", "short-notice-v2", [1_111_000_018]],
    ["stochastic", "short-notice-v2", [1_111_000_018]],
    ["learned", "short-notice-v2", [0, 1]],
    ["learned-v2", "short-notice-v2", [0, 1]],
    ["learned-v3", "brunswick-outlook-2", [0, 1]],
]
PLAY = """
import caev_gym
scores = [
    caev_gym.evaluate([policy], scenario, seeds, bound=False).episodes["score"].tolist()
    for policy, scenario, seeds in CASES
]
"""


def play():
    exec(PLAY, found := {"CASES": CASES})
    return found["scores"]


@pytest.fixture(scope="module")
def scores():
    return play()


def test_scores_are_the_same_without_numpys_vector_code(scores):
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    if not features:
        pytest.skip("NumPy has no vector code to turn off on this processor")
    printed = subprocess.check_output(
        [sys.executable, "-c", f"CASES = {CASES}\n{PLAY}\nprint(scores)"],
        env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(features)},
    )
    assert json.loads(printed) == scores


class OtherProcessor:
    """NumPy, with the last bit of a third of each function's results raised, and of a third lowered."""

    def __getattr__(self, name):
        def nudged(values):
            exact = np.asarray(getattr(np, name)(values))
            way = (exact.view(f"u{exact.itemsize}") // 8 % 3).astype(exact.dtype) - 1
            return np.nextafter(exact, exact + way * (exact != exact.round()))

        return nudged if name in ("exp", "expm1", "log", "tanh") else getattr(np, name)


def test_scores_are_the_same_if_each_last_bit_differs(scores, monkeypatch):
    """Unlike the test above, this does not depend on which vector code the processor has."""
    for module in (corrections, problem, tuning):
        monkeypatch.setattr(module, "np", OtherProcessor())
    assert play() == scores
