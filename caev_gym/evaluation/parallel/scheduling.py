"""Getting jobs done, in this process or on any executor."""

import logging
import math
import pickle
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from itertools import groupby
from typing import Any

from ...errors import InputError
from ...policies.named import NamedPolicy
from ...scenario.model import Scenario
from ...traffic.kept import traffic_key
from ..jobs import EvaluationSpec, Job, Row, run_job
from .executors import is_worker_death, shared
from .serialization import pack, unpacked

Players = Mapping[str, list[NamedPolicy]]  # by scenario

_MOST_TASKS = 1024  # of one group of scenarios
_JOBS_PER_WARM_UP = 12  # with more, a task saves little, and progress is seldom shown or stored
_MOST_SENT = 32  # scenarios that wait on an executor, each with its map
_log = logging.getLogger(__name__)


def finish_jobs(
    scenarios: Mapping[str, Scenario], players: Players, jobs: list[Job], executor: Executor | None
) -> Iterator[tuple[Job, Row]]:
    """Yield each job with its row, as it finishes. `jobs` come by scenario, and within one by seed."""
    specs = {
        name: EvaluationSpec(scenario, {policy.name: policy.factory for policy in players[name]})
        for name, scenario in scenarios.items()
    }
    batches = [batch for group in _groups(scenarios, jobs) for batch in _batches(group)]
    left = dict.fromkeys(job for batch in batches for job in batch)
    if executor is not None:
        try:
            for job, row in _on_executor(_Sender(specs, players, executor), deque(batches)):
                del left[job]
                yield job, row
        except BrokenExecutor:
            _log.warning("The executor lost a worker and broke. The rest runs in this process.")
    for job in left:
        yield job, run_job(specs[job.scenario], job)


class _Sender:
    """Submits batches of jobs, and packs each scenario once."""

    def __init__(self, specs: Mapping[str, EvaluationSpec], players: Players, executor: Executor) -> None:
        self._specs = specs
        self._players = players
        self._executor = executor
        self._payloads: dict[str, Any] = {}

    def submit(self, batch: list[Job]) -> Future[list[Row]]:
        if isinstance(self._executor, ThreadPoolExecutor):  # nothing needs to be pickled
            return self._executor.submit(lambda: [run_job(self._specs[job.scenario], job) for job in batch])
        # Only the last batch's payloads are kept, since a scenario's batches come in a row.
        names = dict.fromkeys(job.scenario for job in batch)
        self._payloads = {name: self._payloads.get(name) or self._packed(name) for name in names}
        return self._executor.submit(_run_on_worker, batch, *self._payloads.values())

    def _packed(self, name: str) -> Any:
        return shared(self._executor, pickle.dumps(pack(self._specs[name].scenario, self._players[name])))


def _on_executor(sender: _Sender, waiting: deque[list[Job]]) -> Iterator[tuple[Job, Row]]:
    """Yield each job with its row. A batch that fails is tried again, and then job by job if workers die."""
    submit = sender.submit
    running: dict[Future[list[Row]], list[Job]] = {}
    retried: set[Job] = set()
    try:
        while waiting or running:
            sent = {job.scenario for batch in running.values() for job in batch} if waiting else set()
            while waiting:
                sent |= {job.scenario for job in waiting[0]}
                if running and len(sent) > _MOST_SENT:
                    break
                batch = waiting.popleft()
                running[submit(batch)] = batch
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                batch = running.pop(future)
                if future.cancelled():
                    raise InputError("The executor dropped our work, as when its scheduler stops. Run again.")
                if (error := future.exception()) is None:
                    yield from zip(batch, future.result(), strict=True)
                elif not is_worker_death(error):
                    if batch[0] in retried:
                        raise error
                    retried.add(batch[0])  # Dask can lose a result with its worker, on the way to us
                    running[submit(batch)] = batch
                elif len(batch) > 1:  # find the one to blame
                    running |= {submit([job]): [job] for job in batch}
                elif batch[0].policy is None:
                    raise InputError(
                        f"Workers keep dying on the bound of seed {batch[0].seed}. They may lack memory. "
                        "Evaluate without it, with --no-bound (bound=False in Python)."
                    )
                else:
                    yield batch[0], {"error": "Its worker process died each time that it was tried."}
    finally:
        for future in running:
            future.cancel()


def _run_on_worker(jobs: list[Job], *payloads: bytes) -> list[Row]:
    """Play jobs, with a payload for each of their scenarios in the order in which those first come."""
    by_name = dict(zip(dict.fromkeys(job.scenario for job in jobs), payloads, strict=True))
    rows = []
    for name, group in groupby(jobs, lambda job: job.scenario):
        with unpacked(pickle.loads(by_name[name])) as spec:
            rows += [run_job(spec, job) for job in group]
    return rows


def _groups(scenarios: Mapping[str, Scenario], jobs: list[Job]) -> Iterator[list[Job]]:
    """The jobs of a few scenarios at a time, which share their traffic and so each seed's warm-up."""
    by_traffic: dict[object, list[list[Job]]] = {}
    for name, own in groupby(jobs, lambda job: job.scenario):
        key = traffic_key(scenarios[name]), scenarios[name].step_s
        by_traffic.setdefault(key, []).append(list(own))
    for alike in by_traffic.values():
        per_seed = max(len(own) / len({job.seed for job in own}) for own in alike)
        size = math.ceil(_JOBS_PER_WARM_UP / per_seed)
        for at in range(0, len(alike), size):
            yield [job for own in alike[at : at + size] for job in own]


def _batches(jobs: list[Job]) -> list[list[Job]]:
    """Split jobs into tasks. A seed's stay together, so that the oracle and the bound share one solve too."""
    by_seed: dict[int, list[Job]] = {}
    for job in jobs:
        by_seed.setdefault(job.seed, []).append(job)
    groups = list(by_seed.values())
    size = math.ceil(len(groups) / _MOST_TASKS)
    return [[job for group in groups[at : at + size] for job in group] for at in range(0, len(groups), size)]
