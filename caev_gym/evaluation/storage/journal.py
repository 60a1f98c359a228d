"""The file that keeps each job as it finishes, so that a comparison can go on after any interruption.

Each line is JSON. The first says what the run set out to do, and each later one holds a finished job. A run
begins by writing the journal anew, with only the jobs that still hold.
"""

import json
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...errors import InputError
from ...files import whole_file, writing_in
from ...policies.named import NamedPolicy
from ...scenario.model import Scenario
from ...scenario.traffic import BUILT_IN_MODELS
from ...version import __version__
from ..fingerprints import is_users_code, policy_fingerprint, software_fingerprint
from ..jobs import Job, Row
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE
from .export import REPORT_FILE, SWEEP_FILE, stored_figures

_JOURNAL_FILE = "journal.jsonl"

_Line = dict[str, Any]

_SOFTWARE = "caev-gym, Python or an installed package"
_HEADER_KEYS = {"version", "scenarios", "policies", "seeds"}  # every release has written these
_log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder, and hold its lock. The system frees the lock if this process is killed."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
        except Timeout:
            raise InputError(
                f"{folder}: another evaluation is running in it. Wait for that, or choose another folder."
            ) from None
        except NotImplementedError:
            _log.warning("%s cannot be locked, so run only one evaluation in it at a time.", folder)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep results here: {error.strerror}.") from None
        yield


class Journal:
    """The finished jobs in a folder.

    One is reused only if the software, the scenario and the policy are the same. Nothing can show that of the
    user's own code, so its jobs are reused only if the user vouches for them with `resume`.
    """

    def __init__(
        self,
        folder: Path,
        scenarios: dict[str, Scenario],
        policies: list[NamedPolicy],
        seeds: list[int],
        *,
        force: bool,
        resume: bool,
    ) -> None:
        """Open the journal. Unless forced, refuse a folder whose results this run would not carry on."""
        self._folder = folder
        self._path = folder / _JOURNAL_FILE
        self._scenarios = {name: scenario.fingerprint[:16] for name, scenario in scenarios.items()}
        self._fingerprints = _fingerprints(policies)
        self._users_policies = {policy.name for policy in policies if is_users_code(policy)}
        self._users_traffic = {
            name for name, scenario in scenarios.items() if scenario.traffic.model not in BUILT_IN_MODELS
        }
        self._header: _Line = {
            "format": FORMAT,
            "version": __version__,
            "scenarios": self._scenarios,
            "policies": [policy.name for policy in policies],
            "seeds": seeds,
            "fingerprints": self._fingerprints,
        }
        with writing_in(folder):
            lines = [] if force else list(self._read())
            earlier = next((line for line in lines if line.keys() >= _HEADER_KEYS), None)
            if not force and (clash := self._clash(earlier)):
                raise InputError(f"{folder}: {clash}. Choose another folder, or use --force to replace it.")
        self._is_resumed = earlier is not None
        for cause, fingerprint in self._fingerprints.items():
            if earlier and earlier.get("fingerprints", {}).get(cause) not in (None, fingerprint):
                _log.warning("Episodes are played again, since %s has changed.", cause)

        jobs = [line for line in lines if line.keys() == {"job", "key", "row"}]
        valid = [line for line in jobs if line["key"] == self._key(*line["job"][:2])]
        self._lines = [line for line in valid if resume or not self._runs_users_code(*line["job"][:2])]
        # The others stay on disk until the user's code has played, so there is time to take up the offer.
        self._has_unvouched = len(self._lines) < len(valid)
        self._write(valid)
        if self._has_unvouched:
            _log.warning(
                "The stored episodes of your own code are played again, since it may have changed. If "
                "neither it nor anything that it reads has, reuse them with --resume (resume=True in Python)."
            )

    def reuse(self, jobs: list[Job], title: str | None) -> dict[Job, Row]:
        """Find the stored rows among these jobs. Say how many there are of each scenario, or of `title`."""
        stored = {Job(*line["job"]): line["row"] for line in self._lines}
        rows = {job: stored[job] for job in jobs if job in stored}
        if self._is_resumed:
            episodes = [job for job in jobs if job.policy is not None]
            reused = Counter(title or job.scenario for job in episodes if job in rows)
            for name, total in Counter(title or job.scenario for job in episodes).items():
                _log.warning(
                    "Reused %d of the %d episodes of %s from %s.", reused[name], total, name, self._folder
                )
        return rows

    def add(self, job: Job, row: Row) -> None:
        """Store a finished job, unless it failed."""
        if self._has_unvouched and self._runs_users_code(job.scenario, job.policy):
            self._write(self._lines)  # or a later `resume` would mix the old code's episodes with the new
            self._has_unvouched = False
        key = self._key(job.scenario, job.policy)
        if key is not None and "error" not in row:  # a failed episode is tried again
            self._lines.append({"job": list(job), "key": key, "row": row})
            with writing_in(self._folder), self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(self._lines[-1]) + "\n")

    def _runs_users_code(self, scenario: str, policy: str | None) -> bool:
        return scenario in self._users_traffic or policy in self._users_policies

    def _key(self, scenario: str, policy: str | None) -> str | None:
        """The fingerprints of all that we know to decide a job, or None if one is in doubt."""
        causes = [_SOFTWARE] if policy is None else [_SOFTWARE, _policy_cause(policy)]
        if scenario not in self._scenarios or not self._fingerprints.keys() >= set(causes):
            return None
        return self._scenarios[scenario] + "".join(self._fingerprints[cause] for cause in causes)

    def _read(self) -> Iterator[_Line]:
        for text in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with suppress(ValueError):  # a line may be cut short
                if isinstance(line := json.loads(text), dict):
                    yield line

    def _write(self, lines: list[_Line]) -> None:
        with writing_in(self._folder), whole_file(self._path) as scratch:
            scratch.write_text("".join(json.dumps(line) + "\n" for line in [self._header, *lines]), "utf-8")

    def _clash(self, earlier: _Line | None) -> str | None:
        """Why this run would lose some of what the folder holds, if it would."""
        if earlier is None:
            names = EPISODES_FILE, RECORD_FILE, REPORT_FILE, SWEEP_FILE, _JOURNAL_FILE
            files = [*map(self._path.with_name, names), *stored_figures(self._folder)]
            found = [file for file in files if file.exists() and file.stat().st_size]
            return f"it already holds {found[0].name}" if found else None
        if (earlier.get("format"), earlier["version"]) != (FORMAT, __version__):
            return f"it holds an evaluation by another release of caev-gym ({earlier['version']})"
        for name, fingerprint in earlier["scenarios"].items():
            if self._scenarios.get(name, fingerprint) != fingerprint:
                return f"it holds an evaluation of {name!r} with other settings"
        for kind in ("scenarios", "policies", "seeds"):
            if lacking := set(earlier[kind]) - set(self._header[kind]):
                return f"it holds an evaluation with other {kind}, such as {min(lacking)!r}"
        return None


def _policy_cause(policy: str) -> str:
    return f"the policy {policy!r}"


def _fingerprints(policies: list[NamedPolicy]) -> dict[str, str]:
    """The fingerprint of the software and of each policy, by the name that messages give it."""
    if (software := software_fingerprint()) is None:
        _log.warning(
            "No episode can be reused, now or later, since caev-gym or another package has changed on disk "
            "since this process imported it."
        )
        return {}
    hashes = {_SOFTWARE: software} | {_policy_cause(each.name): policy_fingerprint(each) for each in policies}
    return {cause: fingerprint[:16] for cause, fingerprint in hashes.items()}
