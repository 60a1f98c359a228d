"""Getting jobs done, in this process or on any executor."""

import logging
import math
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import groupby

from ...errors import InputError
from ...policies.named import NamedPolicy
from ..jobs import EvaluationSpec, Job, Row, run_job
from .executors import is_worker_death, shared
from .serialization import pack, unpacked

_MOST_TASKS = 1024
_log = logging.getLogger(__name__)


def finish_jobs(
    spec: EvaluationSpec, policies: list[NamedPolicy], jobs: list[Job], executor: Executor | None
) -> Iterator[tuple[Job, Row]]:
    """Yield each job with its row, as it finishes. `jobs` come seed by seed."""
    left = dict.fromkeys(jobs)
    if executor is not None and jobs:
        try:
            for job, row in _on_executor(spec, policies, jobs, executor):
                del left[job]
                yield job, row
        except BrokenExecutor:
            _log.warning("The executor lost a worker and broke. The rest runs in this process.")
    for job in left:
        yield job, run_job(spec, job)


def _on_executor(
    spec: EvaluationSpec, policies: list[NamedPolicy], jobs: list[Job], executor: Executor
) -> Iterator[tuple[Job, Row]]:
    submit: Callable[..., Future[list[Row]]] = executor.submit
    if isinstance(executor, ThreadPoolExecutor):  # nothing needs to be pickled
        submit = partial(submit, _run_here, spec)
    else:
        payload = shared(executor, pickle.dumps(pack(spec.scenario, policies)))
        submit = partial(submit, _run_on_worker, payload)
    running: dict[Future[list[Row]], list[Job]] = {}
    retried: set[Job] = set()
    try:
        for batch in _batches(jobs):
            running[submit(batch)] = batch
        while running:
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


def _run_here(spec: EvaluationSpec, jobs: list[Job]) -> list[Row]:
    return [run_job(spec, job) for job in jobs]


def _run_on_worker(payload: bytes, jobs: list[Job]) -> list[Row]:
    with unpacked(pickle.loads(payload)) as spec:
        return _run_here(spec, jobs)


def _batches(jobs: list[Job]) -> list[list[Job]]:
    """Group the jobs into tasks. A seed's stay together, so that the oracle and the bound share one solve."""
    groups = [list(group) for _, group in groupby(jobs, lambda job: job.seed)]
    size = math.ceil(len(groups) / _MOST_TASKS)
    return [[job for group in groups[at : at + size] for job in group] for at in range(0, len(groups), size)]
