"""The manual's performance page."""

import re
import textwrap

from caev_gym.files import whole_file

from ..page import table
from .machine import hardware, versions
from .results import Section, results_table
from .rounds import Run
from .worker import ROOT, in_process

PAGE = ROOT / "docs" / "performance.md"

_OUR_PACKAGES = ["caev-gym", "gymnasium", "numba", "numpy"]

_TEMPLATE = """\
# Performance

`make bench` measures caev-gym and comparable programs, its peers, in one run of about ten minutes on Linux,
and writes this page. The peers solve wider problems, so read each comparison with its [method](#method).

{results}

## Machine

{machine}

## Method

The two sides of a comparison take turns, for at least {rounds} rounds after one that does not count, and
their medians are compared. Times are CPU time unless a section says wall time. A ratio still moves from run
to run. When other work shares the processor, `CartPole-v1` slows more than compiled code does, and a step
measured against it can look a quarter shorter.

The peers run in an environment of their own, from `benchmarks/peers.txt`. To print some rows without writing
this page, name them:

```sh
.venv/bin/python -m benchmarks.speed single traffic --peers .venv-peers/bin/python
```

{sections}
"""


def write_page(run: Run, sections: dict[str, Section]) -> None:
    rows = [row for section in sections.values() for row in section.rows]
    peers = re.findall(r"^[\w-]+", (ROOT / "benchmarks" / "peers.txt").read_text(), re.MULTILINE)
    machine = [
        ["Hardware", hardware()],
        ["Ours", next(versions(_OUR_PACKAGES))],
        ["Peers", next(in_process(run.peers, "machine:versions", packages=peers))],
    ]
    text = _TEMPLATE.format(
        results=results_table(rows),
        machine=table(["Part", "Description"], machine),
        rounds=run.rounds,
        sections="\n\n".join(
            f"### {section.title} (`{name}`)\n\n{_wrapped(section.method)}"
            for name, section in sections.items()
        ),
    )
    with whole_file(PAGE) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _wrapped(markdown: str) -> str:
    return "\n\n".join(
        part if part.startswith("|") else textwrap.fill(part, 110, break_on_hyphens=False)
        for part in markdown.split("\n\n")
    )
