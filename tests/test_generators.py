import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from caev_gym.generators import Generators


@given(st.integers(0, 3), st.lists(st.integers(0, 2**63 - 1), min_size=1, max_size=5))
@example(0, [0, 1, 2**32 - 1, 2**32, 2**63 - 1])
def test_each_world_draws_what_numpy_would_for_its_seed(stream, seeds):
    expected = [np.random.default_rng((stream, seed)).random((2, 3)) for seed in seeds]
    assert np.array_equal(Generators(stream, seeds).random((2, 3)), expected)
