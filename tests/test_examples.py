import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
PRINTS = {
    "rollout.py": "of 200 kWh, score",
    "baseline.py": "on time, score",
    "own_policy.py": "FullestFirst",
    "ppo.py": "seed 1000000000",
    "record_minari.py": "3 episodes, 102 steps",
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_an_example_runs(name, tmp_path):
    environment = os.environ | {"MINARI_DATASETS_PATH": str(tmp_path), "COLUMNS": "120"}
    done = subprocess.run(
        [sys.executable, EXAMPLES / name], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert PRINTS[name] in done.stdout
