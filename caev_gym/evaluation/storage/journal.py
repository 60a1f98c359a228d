"""The file that keeps each job as it finishes, so that a comparison can go on after any interruption.

Each line is JSON: either what a run set out to do, or a finished job. Lines are only ever added.
"""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...policies.named import NamedPolicy
from ...scenario.model import Scenario
from ...version import __version__
from ..jobs import Job, Row
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE
from .export import REPORT_FILE
from .fingerprints import fingerprint

JOURNAL_FILE = "journal.jsonl"

_log = logging.getLogger(__name__)


class Journal:
    def __init__(
        self,
        folder: Path,
        scenarios: dict[str, Scenario],
        entrants: list[NamedPolicy],
        seeds: list[int],
        force: bool,
    ) -> None:
        """Unless forced, it refuses a folder whose results this run would not carry on."""
        self._path = folder / JOURNAL_FILE
        self._scenarios = {name: scenario.fingerprint[:16] for name, scenario in scenarios.items()}
        self._policies = {entrant.name: fingerprint(entrant)[:16] for entrant in entrants}
        self._rows: dict[tuple[Any, ...], Row] = {}
        run = {
            "format": FORMAT,
            "version": __version__,
            "scenarios": self._scenarios,
            "policies": self._policies,
            "seeds": seeds,
        }
        try:
            earlier = None
            for line in self._lines():
                if "job" in line:
                    self._rows[tuple(line["job"])] = line["row"]
                else:
                    earlier = line
            if not force and (clash := self._clash(earlier, run)):
                raise InputError(f"{folder}: {clash}. Choose another folder, or use --force to replace it.")
            folder.mkdir(parents=True, exist_ok=True)
            self._append(run, after="\n")  # the last line may have been cut short
        except OSError as error:
            raise InputError(f"{folder}: cannot keep results here: {error.strerror}.") from None
        for name, mark in earlier["policies"].items() if earlier else ():
            if self._policies.get(name, mark) != mark:
                _log.warning("The policy %r has changed, so its stored episodes do not count.", name)

    def get(self, scenario: str, job: Job) -> Row | None:
        return self._rows.get(self._key(scenario, job))

    def add(self, scenario: str, job: Job, row: Row) -> None:
        if "error" not in row:  # a failed episode is tried again
            self._append({"job": self._key(scenario, job), "row": row})

    def _key(self, scenario: str, job: Job) -> tuple[Any, ...]:
        mark = None if job.policy is None else self._policies[job.policy]
        return __version__, self._scenarios[scenario], job.policy, mark, job.seed

    def _append(self, line: dict[str, Any], after: str = "") -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write((after if file.tell() else "") + json.dumps(line) + "\n")

    def _lines(self) -> Iterator[dict[str, Any]]:
        for text in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                line = json.loads(text)
            except ValueError:
                continue
            if isinstance(line, dict) and (line.keys() == {"job", "row"} or "policies" in line):
                yield line

    def _clash(self, earlier: dict[str, Any] | None, run: dict[str, Any]) -> str | None:
        if earlier is None:
            files = [self._path.with_name(name) for name in (EPISODES_FILE, RECORD_FILE, REPORT_FILE)]
            found = [file.name for file in (*files, self._path) if file.exists() and file.stat().st_size]
            return f"it already holds {found[0]}" if found else None
        if (earlier.get("format"), earlier.get("version")) != (FORMAT, __version__):
            return f"it holds an evaluation by caev-gym {earlier.get('version')}"
        for name, mark in earlier["scenarios"].items():
            if run["scenarios"].get(name, mark) != mark:
                return f"it holds an evaluation of {name!r} with other settings"
        for kind in ("scenarios", "policies", "seeds"):
            if lacking := set(earlier[kind]) - set(run[kind]):
                return f"it holds an evaluation with other {kind}, such as {min(lacking)!r}"
        return None
