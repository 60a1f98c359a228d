import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from caev_gym import run_episode
from caev_gym.viz.figures.plans import featured_trip

pytestmark = pytest.mark.skipif(not shutil.which("make") or sys.platform == "win32", reason="it needs make")

OLD_PYTHON = f"""#!/bin/sh
[ "$1" = --version ] && exec echo Python 3.9.2
exec {sys.executable} -c "import sys; sys.version_info = (3, 9, 2); $2"
"""


def make(folder, *words):
    shutil.copy(Path(__file__).parents[1] / "Makefile", folder)
    (folder / "pyproject.toml").touch()
    return subprocess.run(["make", *words], cwd=folder, capture_output=True, text=True)


def old_python(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(OLD_PYTHON)
    path.chmod(0o755)
    return path


def test_an_old_python_is_refused_before_anything_is_made(tmp_path):
    done = make(tmp_path, "demo", f"PYTHON={old_python(tmp_path / 'python')}")
    assert done.returncode and "needs Python 3.11 or newer" in done.stderr and "3.9.2" in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_a_venv_of_an_old_python_is_not_used_again(tmp_path):
    python = old_python(tmp_path / ".venv/bin/python")
    assert make(tmp_path, "venv", f"PYTHON={sys.executable}").returncode == 0
    assert subprocess.check_output([python, "--version"], text=True).split()[1] == sys.version.split()[0]


def test_the_demo_plays_the_first_seed_whose_figure_shows_a_change_of_path(tmp_path):
    commands = make(tmp_path, "--dry-run", "demo").stdout
    seed = int(re.search(r"run paper --policy rcsp-mpc --seed (\d+)", commands)[1])
    *earlier, shown = (run_episode("rcsp-mpc", "paper", each)._record for each in range(seed + 1))
    vehicle, (_, second_plan) = featured_trip(shown)
    assert shown.rerouted[second_plan, vehicle] and f"Playing seed {seed}," in commands
    assert not any(trace.rerouted.any() for trace in earlier)
