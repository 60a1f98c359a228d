"""The executors behind `--workers` and `--dask`."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from ...errors import InputError

Result = TypeVar("Result")

_ATTEMPTS = 3
_CONNECT_S = 10
_log = logging.getLogger(__name__)


class _WorkerDiedError(RuntimeError):
    """A task ended its worker process each time that it was tried."""


@contextmanager
def open_executor(workers: int, dask: str | None) -> Iterator[Executor | None]:
    """A Dask cluster, local processes, or None for one worker: the caller then does the work itself.

    Both executors run a task again if its worker is killed.
    """
    if dask is not None:
        if workers != 1:
            raise InputError("Give either --workers or --dask. A Dask cluster brings its own workers.")
        with _cluster(dask) as executor:
            yield executor
    elif workers == 1:
        yield None
    else:
        pool = _LocalProcesses(workers)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def shared(executor: Executor, data: bytes) -> Any:
    """A stand-in for `data` to pass to many tasks, so that a Dask scheduler holds only one copy.

    It is a task's result, which Dask can make again. Scattered data would be lost with its worker.
    """
    if not type(executor).__module__.startswith("distributed.") or not hasattr(executor, "_client"):
        return data
    return executor._client.submit(bytes, data, pure=False)


def is_worker_death(error: BaseException) -> bool:
    """Whether an executor gave a task up because its workers kept dying."""
    return isinstance(error, _WorkerDiedError) or type(error).__name__ == "KilledWorker"


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. In a clone of caev-gym, run: pip install ".[cluster]"') from None
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"--dask {address}: cannot reach a scheduler ({error}). "
            "Give the address that `dask scheduler` printed, as in tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            _log.warning("The scheduler at %s has no workers yet. Waiting for them.", address)
        yield client.get_executor(pure=False)


class _LocalProcesses(Executor):
    """A pool with a thread for each process, so a worker's death is blamed on the one task that it ran.

    A shared pool cannot tell which task that was, whether it is Python's `ProcessPoolExecutor` or loky's.
    With loky 3.7 and two workers, one fatal task among ten failed all eight that had not finished.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, ProcessPoolExecutor] = {}  # by thread
        self._is_cancelled = False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return self._threads.submit(self._run, fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._is_cancelled = cancel_futures
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        for process in list(self._processes.values()):
            process.shutdown(wait)

    def _run(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Result:
        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            if thread not in self._processes:
                spawn = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
                self._processes[thread] = ProcessPoolExecutor(1, spawn, initializer=_start_worker)
            try:
                return self._processes[thread].submit(_interruptibly, fn, *args, **kwargs).result()
            except BrokenProcessPool:
                self._processes.pop(thread).shutdown()
                if self._is_cancelled:
                    break
        raise _WorkerDiedError(f"its worker process died {_ATTEMPTS} times")


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # an idle worker would print a traceback
    os.dup2(2, 1)  # standard output belongs to the command's result
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _interruptibly(fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Result:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return fn(*args, **kwargs)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
