"""The file that keeps each job as it finishes, so that a comparison can go on after any interruption.

Each line is JSON. The first says what the run set out to do. Each later one holds a finished job, or files
that the user's code read. A run begins by writing the journal anew, with only the jobs that still hold.
"""

import json
import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import whole_file, writing_in
from ...policies.named import NamedPolicy
from ...scenario.model import Scenario
from ...version import __version__
from ..changes.fingerprints import Fingerprint, fingerprint
from ..changes.inputs import OUTSIDE, signature
from ..changes.software import DoubtError, software_fingerprint
from ..jobs import INPUTS, Job, Row, own_traffic_model
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE
from .export import REPORT_FILE

JOURNAL_FILE = "journal.jsonl"

_SOFTWARE = "caev-gym, Python or an installed package"
_log = logging.getLogger(__name__)


class Journal:
    """A job is reused only if the software, the traffic model, the policy and their files are the same."""

    def __init__(
        self,
        folder: Path,
        scenarios: dict[str, Scenario],
        policies: list[NamedPolicy],
        seeds: list[int],
        force: bool,
    ) -> None:
        """Unless forced, it refuses a folder whose results this run would not carry on."""
        self._path = folder / JOURNAL_FILE
        self._scenarios = {name: scenario.fingerprint[:16] for name, scenario in scenarios.items()}
        self._marks = _fingerprints(scenarios, policies)
        self._rows: dict[tuple[str, Job], Row] = {}
        self._inputs: set[tuple[str, str]] = set()
        run = {
            "format": FORMAT,
            "version": __version__,
            "scenarios": self._scenarios,
            "policies": [policy.name for policy in policies],
            "seeds": seeds,
            "fingerprints": {cause: mark.digest[:16] for cause, mark in self._marks.items()},
        }
        try:
            lines = [] if force else list(self._lines())
            earlier = next((line for line in lines if "policies" in line), None)
            if not force and (clash := self._clash(earlier, run)):
                raise InputError(f"{folder}: {clash}. Choose another folder, or use --force to replace it.")
            kept = self._still_valid(earlier, lines) if earlier else []
            folder.mkdir(parents=True, exist_ok=True)
            with whole_file(self._path) as scratch:
                scratch.write_text("".join(json.dumps(line) + "\n" for line in [run, *kept]), "utf-8")
        except OSError as error:
            raise InputError(f"{folder}: cannot keep results here: {error.strerror}.") from None
        self._is_resumed = earlier is not None

    @property
    def has_user_code(self) -> bool:
        return any(mark.has_user_code for mark in self._marks.values())

    def reuse(self, scenario: str, jobs: list[Job]) -> dict[Job, Row]:
        """The stored rows among these jobs. It says how many there are."""
        rows = {job: self._rows[scenario, job] for job in jobs if (scenario, job) in self._rows}
        if self._is_resumed:
            reused, total = (sum(job.policy is not None for job in each) for each in (rows, jobs))
            _log.warning(
                "Reused %d of the %d episodes of %s from %s.", reused, total, scenario, self._path.parent
            )
        return rows

    def add(self, scenario: str, job: Job, row: Row) -> None:
        lines: list[dict[str, Any]] = []
        if inputs := set(row.pop(INPUTS, {}).items()) - self._inputs:
            self._inputs |= inputs
            lines.append({"inputs": sorted(inputs)})
        key = self._key(scenario, job.policy)
        if key is not None and "error" not in row:  # a failed episode is tried again
            lines.append({"job": [scenario, job.policy, job.seed], "key": key, "row": row})
        with writing_in(self._path.parent), self._path.open("a", encoding="utf-8") as file:
            file.writelines(json.dumps(line) + "\n" for line in lines)

    def _key(self, scenario: str, policy: str | None) -> str | None:
        """All that decides a job besides its seed and its files, or None if some of that is in doubt."""
        marks = [self._marks.get(cause) for cause in _causes(scenario, policy)]
        if not all(marks):
            return None
        return self._scenarios[scenario] + "".join(mark.digest[:16] for mark in marks if mark)

    def _still_valid(self, earlier: dict[str, Any], lines: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Take up the stored lines that nothing has outdated, and say what has changed."""
        inputs = {(path, mark) for line in lines for path, mark in line.get("inputs", ())}
        # Code may keep what it has read for later episodes, so one changed file outdates all the user's jobs.
        changed = sorted(path for path, mark in inputs if signature(path) != mark)
        if OUTSIDE in changed:
            _log.warning("Your code used %s, so its episodes are played again.", OUTSIDE)
        elif changed:
            _log.warning(
                "Your code read %s, which has changed, so its episodes are played again.", changed[0]
            )
        for cause, mark in self._marks.items():
            if earlier["fingerprints"].get(cause) not in (None, mark.digest[:16]):
                _log.warning("Episodes are played again, since %s has changed.", cause)

        self._inputs = set() if changed else inputs
        kept: list[dict[str, Any]] = [{"inputs": sorted(self._inputs)}]
        for line in lines:
            if "job" in line and line["key"] == self._key(*line["job"][:2]):
                scenario, policy, seed = line["job"]
                if not (
                    changed and any(self._marks[each].has_user_code for each in _causes(scenario, policy))
                ):
                    self._rows[scenario, Job(seed, policy)] = line["row"]
                    kept.append(line)
        return kept

    def _lines(self) -> Iterator[dict[str, Any]]:
        for text in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                line = json.loads(text)
            except ValueError:  # it was cut short
                continue
            if isinstance(line, dict) and (
                line.keys() in ({"job", "key", "row"}, {"inputs"}) or "policies" in line
            ):
                yield line

    def _clash(self, earlier: dict[str, Any] | None, run: dict[str, Any]) -> str | None:
        if earlier is None:
            files = [self._path.with_name(name) for name in (EPISODES_FILE, RECORD_FILE, REPORT_FILE)]
            found = [file.name for file in (*files, self._path) if file.exists() and file.stat().st_size]
            return f"it already holds {found[0]}" if found else None
        if (earlier.get("format"), earlier.get("version")) != (FORMAT, __version__):
            return f"it holds an evaluation by another release of caev-gym ({earlier.get('version')})"
        for name, mark in earlier["scenarios"].items():
            if run["scenarios"].get(name, mark) != mark:
                return f"it holds an evaluation of {name!r} with other settings"
        for kind in ("scenarios", "policies", "seeds"):
            if lacking := set(earlier[kind]) - set(run[kind]):
                return f"it holds an evaluation with other {kind}, such as {min(lacking)!r}"
        return None


def _causes(scenario: str, policy: str | None) -> list[str]:
    """The names of the fingerprints that a job depends on, as messages give them."""
    return [_SOFTWARE, _traffic_cause(scenario), *([] if policy is None else [_policy_cause(policy)])]


def _traffic_cause(scenario: str) -> str:
    return f"the traffic model of {scenario!r}"


def _policy_cause(policy: str) -> str:
    return f"the policy {policy!r}"


def _fingerprints(scenarios: dict[str, Scenario], policies: list[NamedPolicy]) -> dict[str, Fingerprint]:
    """One for each cause, except those that are in doubt."""
    makers: dict[str, Callable[[], Fingerprint]] = {
        _SOFTWARE: lambda: Fingerprint(software_fingerprint(), False)
    }
    for name, scenario in scenarios.items():
        makers[_traffic_cause(name)] = partial(fingerprint, own_traffic_model(scenario))
    for policy in policies:
        makers[_policy_cause(policy.name)] = partial(fingerprint, policy.factory, policy.model_files())
    marks = {}
    for cause, make in makers.items():
        try:
            marks[cause] = make()
        except DoubtError as doubt:
            subject = "No episode" if cause == _SOFTWARE else f"No episode with {cause}"
            _log.warning("%s can be reused, now or later, since %s.", subject, doubt)
    return marks
