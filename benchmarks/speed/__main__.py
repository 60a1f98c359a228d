"""Measure our speed and that of the peers, and write docs/performance.md and its report."""

import argparse
import shutil
import sys
from pathlib import Path

from . import environments, footprint, learning, scaling, sequential, solvers, startup, traffic
from .page import PAGE, REPORT, describe_machine, write_pages
from .results import results_table
from .rounds import Run

MEASUREMENTS = {
    "single": environments.single,
    "sumo-rl": environments.sumo_rl,
    "vector": environments.vector,
    "sequential": sequential.decisions,
    "traffic": traffic.traffic,
    "rcsp": solvers.rcsp,
    "mpc": solvers.mpc,
    "controller": environments.controller,
    "scaling": scaling.scaling,
    "city": footprint.city,
    "startup": startup.startup,
    "growth": footprint.growth,
    "training": learning.training,
    "towns": sequential.training,
    "towns-memory": sequential.memory,
}


def main() -> None:
    names, run = _arguments()
    sections = {}
    for name in names or MEASUREMENTS:
        print(f"Measuring {name}.", file=sys.stderr)
        sections[name] = MEASUREMENTS[name](run)
    print(results_table([row for section in sections.values() for row in section.rows]))
    if names:
        print(*(f"\n{section.method}" for section in sections.values()), sep="\n")
    else:
        write_pages(sections, describe_machine(run), run.rounds)
        print(f"Wrote {PAGE} and {REPORT}.", file=sys.stderr)


def _arguments() -> tuple[list[str], Run]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    choices = ", ".join(MEASUREMENTS)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"print only these, and write no page: {choices}"
    )
    parser.add_argument("--peers", metavar="PYTHON", help="of an environment with benchmarks/peers.txt")
    parser.add_argument(
        "--rounds", type=int, default=5, metavar="N", help="to take medians over (default: 5)"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in MEASUREMENTS]:
        parser.error(f"there is no measurement {unknown[0]!r}. Choose from {choices}.")
    if options.rounds < 1:
        parser.error("--rounds is at least 1.")
    if not options.peers and not options.names:
        parser.error("the whole run needs --peers.")
    if options.peers and not shutil.which(options.peers):
        parser.error(f"--peers: {options.peers} is no program.")
    peers = Path(shutil.which(options.peers)).absolute() if options.peers else None
    return options.names, Run(peers, options.rounds)


if __name__ == "__main__":
    main()
