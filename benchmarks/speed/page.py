"""The report on speed, and the manual's page with its main rows."""

import re
import textwrap

from caev_gym.files import whole_file

from ..page import REPORTS, table
from .machine import hardware, versions
from .results import Section, results_table
from .rounds import Run
from .worker import ROOT, in_process

PAGE = ROOT / "docs" / "performance.md"
REPORT = REPORTS / "speed.md"

_OUR_PACKAGES = ["caev-gym", "gymnasium", "numba", "numpy"]
_ALL, _FIRST = slice(None), slice(1)
_ON_THE_PAGE = {"single": _ALL, "sumo-rl": _ALL, "vector": _ALL, "sequential": _FIRST, "startup": _ALL}

_PAGE_TEMPLATE = """\
# Performance

`make bench` writes this page. Each figure is a median of CPU time, or of wall time for many worlds and for
start-up. Its reference is measured in the same run, and a ratio can still move by a quarter on a busy
machine. `CartPole-v1` is one of Gymnasium's simplest environments. sumo-rl is an environment for the control
of traffic signals, which runs on [SUMO](sumo.md). It simulates more than we do, since its cars follow each
other and change lanes.

{results}

They were measured on {hardware}.

`benchmarks/reports/speed.md` gives the method of each row. It also compares the traffic models, the solvers
and training with other programs, and shows how time and memory grow with a scenario's size.
`benchmarks/reports/release.md` compares this release with the one before. Its times come from another run, so
read only its ratios.
"""

_REPORT_TEMPLATE = """\
# Speed and memory

`make bench` measures caev-gym and comparable programs, its peers, in one run of about ten minutes on Linux,
and writes this report. The peers solve wider problems, so read each comparison with its [method](#method).

{results}

## Machine

{machine}

## Method

The two sides of a comparison take turns, for at least {rounds} rounds after one that does not count, and
their medians are compared. Times are CPU time unless a section says wall time. A ratio still moves from run
to run. When other work shares the processor, `CartPole-v1` slows more than compiled code does, and a step
measured against it can look a quarter shorter.

The peers run in an environment of their own, from `benchmarks/peers.txt`. To print some rows without writing
this report, name them:

```sh
.venv/bin/python -m benchmarks.speed single traffic --peers .venv-peers/bin/python
```

{sections}
"""


def describe_machine(run: Run) -> dict[str, str]:
    peers = re.findall(r"^[\w-]+", (ROOT / "benchmarks" / "peers.txt").read_text(), re.MULTILINE)
    return {
        "Hardware": hardware(),
        "Ours": next(versions(_OUR_PACKAGES)),
        "Peers": next(in_process(run.peers, "machine:versions", packages=peers)),
    }


def write_pages(sections: dict[str, Section], machine: dict[str, str], rounds: int) -> None:
    main_rows = [row for name, shown in _ON_THE_PAGE.items() for row in sections[name].rows[shown]]
    page = _PAGE_TEMPLATE.format(results=results_table(main_rows), hardware=machine["Hardware"])
    report = _REPORT_TEMPLATE.format(
        results=results_table([row for section in sections.values() for row in section.rows]),
        machine=table(["Part", "Description"], machine.items()),
        rounds=rounds,
        sections="\n\n".join(
            f"### {section.title} (`{name}`)\n\n{_wrapped(section.method)}"
            for name, section in sections.items()
        ),
    )
    for path, text in [(PAGE, page), (REPORT, report)]:
        with whole_file(path) as scratch:
            scratch.write_text(text, encoding="utf-8")


def _wrapped(markdown: str) -> str:
    return "\n\n".join(
        part if part.startswith("|") else textwrap.fill(part, 110, break_on_hyphens=False)
        for part in markdown.split("\n\n")
    )
