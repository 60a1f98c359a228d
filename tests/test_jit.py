import gc
import os
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from caev_gym.fleet.energy import Drivetrain, kwh_per_km
from caev_gym.jit import allocating_kernel, batch_item, formula, kernel, kernels


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(kernels, "cache_dir", lambda *parts: None)


def test_a_kernel_gives_the_same_from_python_and_from_another():
    @kernel
    def rate(drivetrain, speed_kmh):
        return drivetrain.rolling_kwh_per_km + drivetrain.drag_kwh_h_per_km2 * speed_kmh

    @kernel
    def both(drivetrain):
        return rate(drivetrain, 2) + rate(drivetrain, 4)

    assert (rate(Drivetrain(1.0, 0.5, 50.0), 2), both(Drivetrain(1.0, 0.5, 50.0))) == (2, 5)
    assert gc.isenabled()


def test_a_formula_is_compiled_only_into_a_kernel():
    @formula
    def twice(value):
        return 2 * value

    @kernel
    def four_times(value):
        return twice(twice(value))

    assert four_times(3) == 12
    assert twice(Fraction(1, 3)) == Fraction(2, 3)  # which Numba could not take


class Inner(NamedTuple):
    grids: np.ndarray


class Outer(NamedTuple):
    rows: np.ndarray
    inner: Inner


def test_an_item_of_a_batch_is_a_view_of_each_array_in_python_and_in_a_kernel():
    def mark(batch, index):
        item = batch_item(batch, index)
        item.rows[1] += 1
        item.inner.grids[0, 1] += 1

    batch = Outer(np.zeros((3, 2)), Inner(np.zeros((3, 2, 2))))
    mark(batch, 0)
    kernel(mark)(batch, 2)
    assert np.argwhere(batch.rows).tolist() == [[0, 1], [2, 1]]
    assert np.argwhere(batch.inner.grids).tolist() == [[0, 0, 1], [2, 0, 1]]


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


@pytest.fixture
def toy(tmp_path):
    """Runs a statement and then a kernel, which uses a kernel and a constant from two other files."""
    (package := tmp_path / "toy").mkdir()
    head = "from caev_gym.jit import for_fixed_types, kernel\n"
    (package / "constants.py").write_text("STEP = 1\n")
    (package / "inner.py").write_text(
        head + "from .constants import STEP\n@kernel\ndef add(x): return x + STEP\n"
    )
    (package / "outer.py").write_text(
        head + "from .inner import add\n@kernel\ndef run(x): return add(x)\n"
        "@for_fixed_types\n@kernel\ndef fixed(x): return add(x)\n"
    )

    def run(first="pass"):
        script = f"import pathlib, toy.outer; {first}; print(toy.outer.run(0) + toy.outer.fixed(0))"
        settings = os.environ | {"CAEV_GYM_CACHE": str(tmp_path / "cache")}
        return int(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, env=settings))

    return run


def test_a_constant_that_is_edited_after_its_import_takes_effect_at_the_next_start(toy):
    assert toy("pathlib.Path('toy/constants.py').write_text('STEP = 100')") == 2
    assert toy() == 200


def test_a_damaged_cache_is_rebuilt(toy, tmp_path):
    toy()
    for suffix, damage in [
        ("nbi", lambda _: b""),
        ("nbc", lambda content: content[:500]),
        ("nbi", bytes.upper),
    ]:
        files = list(tmp_path.rglob(f"*.{suffix}"))
        assert len(files) == 2
        for file in files:
            file.write_bytes(damaged := damage(file.read_bytes()))
        assert toy() == 2
        assert file.read_bytes() not in (damaged, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="it sets a POSIX limit")
def test_kernels_run_when_the_cache_has_no_room(toy):
    assert toy("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == 2


TRAFFIC = """
import hashlib, sys
import numpy as np
from caev_gym.traffic.model import build_traffic
from tests.worlds import random_roads, scenario
for model in ("store-and-forward", "queues"):
    traffic = build_traffic(scenario(random_roads(0), traffic={"model": model, "trips_per_hour": 2000}))
    traffic.reset(np.random.default_rng(0))
    print(hashlib.sha256(np.concatenate(traffic.run(60))).hexdigest())
print("caev_gym.jit.internals" in sys.modules)
"""


def test_an_untested_numba_gives_the_same_traffic_without_its_private_parts(tmp_path):
    def printed(first, **settings):
        command = [sys.executable, "-c", first + TRAFFIC]
        return subprocess.check_output(
            command, cwd=Path(__file__).parents[1], env=os.environ | settings
        ).split()

    later = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))"
    *usual, _ = printed("")
    assert printed(later, CAEV_GYM_CACHE=str(tmp_path)) == [*usual, b"False"]
