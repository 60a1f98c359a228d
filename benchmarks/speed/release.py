"""Let the checkout and an earlier revision take turns, and write their times in reports/release.md."""

import argparse
import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median, quantiles
from typing import Any, NamedTuple

from ..page import REPORTS, replace_part, table
from .machine import hardware
from .results import number
from .rounds import Figures, take_turns
from .startup import EVALUATE, RUN
from .worker import ROOT, in_process

REPORT = REPORTS / "release.md"


class Version(NamedTuple):
    """One version, installed in a folder of its own."""

    site: Path
    cache: Path

    @property
    def variables(self) -> dict[str, str]:
        """The environment in which Python imports it."""
        return os.environ | {
            "PYTHONPATH": f"{self.site}{os.pathsep}{ROOT}",  # the second holds the benchmarks
            "PYTHONSAFEPATH": "1",  # or the checkout, as the working folder, would come first
            "CAEV_GYM_CACHE": str(self.cache),
            "OMP_NUM_THREADS": "1",
        }

    def worker(self, generator: str, **arguments: Any) -> Iterator[Any]:
        return in_process(sys.executable, f"release_steps:{generator}", self.variables, **arguments)


_STEPS = {  # with the rounds of each pair of processes, and the arguments of `release_steps.timing`
    "`paper`": (30, {"scenario": "paper"}),
    "`rush-hour`": (30, {"scenario": "rush-hour"}),
    "`congestion`": (30, {"scenario": "congestion"}),
    "`feeder`": (30, {"scenario": "feeder"}),
    "`day`": (30, {"scenario": "day"}),
    "`city`": (2, {"scenario": "city"}),
    "`paper` on `Drive-v0`": (30, {"scenario": "paper", "env_id": "caev_gym/Drive-v0"}),
    "`paper` on `Sequential-v0`": (30, {"scenario": "paper", "env_id": "caev_gym/Sequential-v0"}),
    "`rush-hour` in 64 worlds": (10, {"scenario": "rush-hour", "worlds": 64}),
    "`day` in 64 worlds": (3, {"scenario": "day", "worlds": 64}),
}
_LATER_ROUNDS = 3  # after each first start


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.release", description=__doc__)
    parser.add_argument("revision", help="a commit or a tag")
    parser.add_argument("--only", choices=_PARTS, help="print only these rows, and write no report")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="of fresh starts (default: 3)")
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("--rounds is at least 2.")
    archive = subprocess.run(["git", "archive", options.revision], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        parser.error(f"git cannot export {options.revision!r}.")

    with tempfile.TemporaryDirectory() as scratch:
        earlier, checkout = Path(scratch, "before"), Path(scratch, "latest")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(earlier / "source", filter="data")
        shutil.copytree(ROOT, checkout / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
        versions = _install(earlier), _install(checkout)
        names = [next(each.worker("installed_version", site=str(each.site))) for each in versions]
        rows = []
        for part in [options.only] if options.only else _PARTS:
            for row in _PARTS[part](versions, options.rounds):
                print(*row, sep="   ", file=sys.stderr)
                rows.append(row)

    header = ["Measurement", f"{names[0]} (`{options.revision}`)", names[1], "Ratio", "Middle half of rounds"]
    text = f"{table(header, rows)}\n\nThey were measured on {hardware()}."
    print(text)
    if not options.only:
        replace_part(REPORT, "times", text)


def _install(folder: Path) -> Version:
    """Install a version beside its source, so that it has its own entry points, metadata and cache."""
    site = folder / "site"
    install = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site
    subprocess.run([*install, folder / "source"], check=True)
    return Version(site, folder / "cache")


def _starts(versions: Sequence[Version], rounds: int) -> Iterator[list[str]]:
    first_runs, first_evaluations, later_runs = [], [], []
    for _ in range(rounds):
        for version in versions:
            shutil.rmtree(version.cache, ignore_errors=True)
        first_runs.append([_command(RUN, each) for each in versions])
        first_evaluations.append([_command(EVALUATE, each) for each in versions])
        later_runs += [[_command(RUN, each) for each in versions] for _ in range(_LATER_ROUNDS)]
    yield _row("The first `run`", first_runs, "s")
    yield _row("The first `evaluate`", first_evaluations, "s")
    yield _row("A later `run`", later_runs, "s")


def _command(arguments: Sequence[str], version: Version) -> Figures:
    command = sys.executable, version.site / "bin" / "caev-gym", *arguments
    start_s = _children_cpu_s()
    subprocess.run(command, check=True, capture_output=True, env=version.variables)
    return {"s": _children_cpu_s() - start_s}


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _steps(versions: Sequence[Version], rounds: int) -> Iterator[list[str]]:
    for name, (turns, arguments) in _STEPS.items():
        timed = []
        for _ in range(rounds):  # in fresh processes, since one can be a little slower than the next
            pair = [each.worker("timing", **arguments) for each in versions]
            take_turns(1, *pair)  # to load the code
            timed += take_turns(turns, *pair)
        yield _row(f"A step of {name}", timed, "µs")


def _row(what: str, rounds: list[list[Figures]], unit: str) -> list[str]:
    """Each version's median, and the quartiles of the ratios within a round."""
    times = [[figures[unit] for figures in pair] for pair in rounds]
    medians = [f"{number(median(column))} {unit}" for column in zip(*times, strict=True)]
    low, middle, high = quantiles([later / earlier for earlier, later in times], method="inclusive")
    return [what, *medians, f"{middle:.2f}", f"{low:.2f} to {high:.2f}"]


_PARTS = {"starts": _starts, "steps": _steps}

if __name__ == "__main__":
    main()
