"""How long the command takes, against importing the two libraries that it cannot do without."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from .results import Row, Section, number
from .rounds import Rounds, Run, medians

RUN = "run", "--json"
EVALUATE = "evaluate", "scarce-plugs", "--policy", "assignment", "learned"

_IMPORTS = "import numba, gymnasium"
_COMMAND = str(Path(sys.executable).with_name("caev-gym"))
_RUN = _COMMAND, *RUN
_EVALUATE = _COMMAND, *EVALUATE


def startup(run: Run) -> Section:
    first, second, reference = medians(run.rounds, _first_starts(), _starts(_RUN), _importing())
    imports = f"`{_IMPORTS}`: {number(reference['wall_s'])} s"
    return Section(
        "Start-up",
        [
            Row(
                "The first `run` and the first `evaluate`, with an empty cache",
                f"{number(first['run_s'])} s and {number(first['evaluate_s'])} s",
                imports,
                f"together {number(first['wall_s'] / reference['wall_s'])} times as long",
            ),
            Row(
                "A later `run`",
                f"{number(second['wall_s'])} s",
                imports,
                f"{number(second['wall_s'] / reference['wall_s'])} times as long",
            ),
        ],
        f"The figures are the wall time from a process's start to its exit. `caev-gym {' '.join(RUN)}` "
        f"plays a whole `rcsp-mpc` episode of `paper`. `caev-gym {' '.join(EVALUATE)}` follows it, and "
        "plays the default 50 seeds with their bounds. In the first row, most of the time goes in compiling "
        "kernels.",
    )


def _first_starts() -> Rounds:
    while True:
        with tempfile.TemporaryDirectory() as cache:
            run_s, evaluate_s = (_wall_s(command, CAEV_GYM_CACHE=cache) for command in (_RUN, _EVALUATE))
        yield {"run_s": run_s, "evaluate_s": evaluate_s, "wall_s": run_s + evaluate_s}


def _starts(command: Sequence[str]) -> Rounds:
    while True:
        yield {"wall_s": _wall_s(command)}


def _importing() -> Rounds:
    """It is short, and so one time would be too uncertain."""
    while True:
        yield {"wall_s": median(_wall_s([sys.executable, "-c", _IMPORTS]) for _ in range(5))}


def _wall_s(command: Sequence[str], **variables: str) -> float:
    start_s = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    return time.perf_counter() - start_s
