"""How long the command takes, against importing the two libraries that it cannot do without."""

import subprocess
import sys
import time
from pathlib import Path

from .results import Row, Section, number
from .rounds import Rounds, Run, medians

_IMPORTS = "import numba, gymnasium"


def startup(run: Run) -> Section:
    ours, reference = medians(
        run.rounds,
        _starting(Path(sys.executable).with_name("caev-gym"), "run", "--json"),
        _starting(sys.executable, "-c", _IMPORTS),
    )
    row = Row(
        "`caev-gym run --json`, second start",
        f"{number(ours['wall_s'])} s",
        f"`{_IMPORTS}`: {number(reference['wall_s'])} s",
        f"{number(ours['wall_s'] / reference['wall_s'])} times as long",
    )
    return Section(
        "Start-up",
        [row],
        "The figure is the wall time from a process's start to its exit, with a whole `rcsp-mpc` episode of "
        "`paper` in ours. The first start after an install also compiles the kernels, and is left out.",
    )


def _starting(*command: str | Path) -> Rounds:
    while True:
        start_s = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        yield {"wall_s": time.perf_counter() - start_s}
