"""Sharing a kernel's work among the cores.

Kernels release the GIL, so plain threads will do. Numba's own parallel loops would not: on GNU OpenMP they
kill a forked child, and on the fallback layer they abort when two threads enter at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `work(first, last)` on even parts of `range(count)`, one of them in this thread."""
    ours, *others = pairwise(count * part // threads for part in range(threads + 1))
    futures = [_pool(os.getpid()).submit(work, *part) for part in others]
    try:
        work(*ours)
    finally:
        wait(futures)
    for future in futures:
        future.result()


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="caev-gym")
