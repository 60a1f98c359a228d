import importlib
from pathlib import Path

import grimp
import numpy as np
import pytest

from caev_gym.caches import MemoryCache, _source_files, cache_key


def file_of(module):
    return Path(importlib.import_module(module).__file__)


def test_a_key_covers_all_that_import_linter_finds_a_cached_module_to_import():
    graph = grimp.build_graph("caev_gym", "caev_baselines", cache_dir=None)
    cached = graph.find_modules_that_directly_import("caev_gym.jit")
    cached |= {"caev_gym.grid.sensitivity", "caev_gym.maps.readers.formats", "caev_gym.maps.download.place"}
    assert len(cached) > 30
    for module in cached:
        file_of(module)
        assert _source_files(module) >= set(map(file_of, graph.find_upstream_modules(module))), module


def test_a_key_follows_its_inputs_and_leaves_out_modules_that_are_not_imported():
    module = "caev_gym.traffic.queues.kernels"
    file_of(module)
    assert cache_key(module, 1, "a") == cache_key(module, 1, "a") != cache_key(module, 2, "a")
    assert file_of("caev_gym.cli") not in _source_files(module)


@pytest.mark.parametrize(("most_bytes", "built"), [(35_000, "abcd"), (25_000, "abcbd"), (1, "abacbd")])
def test_memory_keeps_the_last_used_that_fit_and_always_the_very_last(most_bytes, built):
    kept, builds = MemoryCache(most_bytes), []

    def build(name):
        builds.append(name)
        return {"name": name, "arrays": [np.zeros(5000, np.uint8), np.zeros(5000, np.uint8)]}

    for name in "abacbdd":
        assert kept.get(name, lambda name=name: build(name))["name"] == name
    assert "".join(builds) == built
