import numpy as np

from caev_gym.arrays import aligned


def test_an_aligned_copy_has_the_same_entries_and_starts_at_a_cache_line():
    for array in [
        np.empty(0),
        *(np.arange(3 * rows, dtype=np.float32).reshape(-1, 3) for rows in range(1, 9)),
    ]:
        copy = aligned(array)
        np.testing.assert_array_equal(copy, array, strict=True)
        assert not np.shares_memory(copy, array)
        assert not copy.size or copy.ctypes.data % 64 == 0
