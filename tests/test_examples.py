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
    "own_filter.py": "FullestFirst",
    "maskable_ppo.py 512 congestion": "MaskablePPO",
    "torch_ppo.py 1 congestion": "Trained",
    "sac_speeds.py 120": "full speed",
    "pettingzoo_ppo.py 1": "After 1,536 agent steps",
    "record_minari.py": "3 episodes, 102 steps",
}


def test_every_example_is_run():
    assert {words.split()[0] for words in PRINTS} == {path.name for path in EXAMPLES.glob("*.py")}


@pytest.mark.parametrize("words", PRINTS)
def test_an_example_runs(words, tmp_path):
    name, *arguments = words.split()
    environment = os.environ | {"MINARI_DATASETS_PATH": str(tmp_path), "COLUMNS": "120"}
    done = subprocess.run(
        [sys.executable, EXAMPLES / name, *arguments],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert PRINTS[words] in done.stdout
