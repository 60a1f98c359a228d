import gc
import pickle
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from caev_gym.fleet.energy import Drivetrain, kwh_per_km
from caev_gym.jit import allocating_kernel, kernel, kernels, parts


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(kernels, "cache_dir", lambda *parts: None)
    monkeypatch.setattr(kernels, "_digest_of", lambda package: "")


@pytest.mark.parametrize("is_tested_numba", [True, False])
def test_a_kernel_gives_the_same_from_python_and_from_another(monkeypatch, is_tested_numba):
    monkeypatch.setattr(parts, "_IS_TESTED_NUMBA", is_tested_numba)

    @kernel
    def rate(drivetrain, speed_kmh):
        return drivetrain.rolling_kwh_per_km + drivetrain.drag_kwh_h_per_km2 * speed_kmh

    @kernel
    def both(drivetrain):
        return rate(drivetrain, 2) + rate(drivetrain, 4)

    assert (rate(Drivetrain(1.0, 0.5, 50.0), 2), both(Drivetrain(1.0, 0.5, 50.0))) == (2, 5)
    assert gc.isenabled()


def test_arrays_cannot_pass_between_kernels_that_count_references_differently():
    @kernel
    def rows(table):
        return table[0], table[1]

    @allocating_kernel
    def total(table):
        return rows(table)[0].sum()

    with pytest.raises(TypeError, match="rows returns arrays"):
        total(np.ones((2, 2)))


def test_a_users_tuples_are_passed_in_numbas_own_way():
    """Their cached functions were compiled for it."""

    class Theirs(NamedTuple):
        count: int
        share: float

    model = numba.core.datamodel.default_manager[numba.typeof(Theirs(1, 0.5))]
    assert type(model) is numba.core.datamodel.models.TupleModel


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(kwh_per_km)) is kwh_per_km


def test_code_that_is_edited_after_its_import_is_not_cached_as_the_new_code(tmp_path, monkeypatch):
    monkeypatch.setenv("CAEV_GYM_CACHE", str(tmp_path / "cache"))
    (package := tmp_path / "toy").mkdir()
    head = "from caev_gym.jit import kernel\n"
    (package / "inner.py").write_text(head + "@kernel\ndef add(x): return x + 1\n")
    (package / "outer.py").write_text(head + "from .inner import add\n@kernel\ndef run(x): return add(x)\n")
    edit = "p = pathlib.Path('toy/inner.py'); p.write_text(p.read_text().replace('+ 1', '+ 100'))"
    scripts = (f"import pathlib, toy.outer; {each}; print(toy.outer.run(0))" for each in (edit, "pass"))
    printed = [subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) for script in scripts]
    assert [int(text) for text in printed] == [1, 100]
