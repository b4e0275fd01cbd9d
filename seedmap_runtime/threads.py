"""How many threads to use, and the one pool that they run in."""

import contextlib
import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from seedmap_runtime.errors import SeedmapError

MAX_THREADS = 1024  # a round figure that only catches mistyped numbers

Item = TypeVar("Item")
Result = TypeVar("Result")


class OrderedPool(Generic[Result]):
    """Runs tasks in threads, and hands their results back in the order of submission.

    On leaving the `with` block, tasks that have not started are dropped, and the others are waited for.
    """

    def __init__(self, threads: int, queued_per_thread: int = 2) -> None:
        self._executor = ThreadPoolExecutor(threads, "seedmap-worker")
        self._pending: deque[Future[Result]] = deque()
        self._limit = threads * queued_per_thread

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._executor.shutdown(cancel_futures=True)

    def submit(self, task: Callable[..., Result], *arguments: Any) -> Future[Result]:
        self._pending.append(self._executor.submit(task, *arguments))
        return self._pending[-1]

    def ready(self) -> Iterator[Result]:
        """The next results that are done. While too many tasks are queued, it waits for more."""
        while self._pending and (len(self._pending) > self._limit or self._pending[0].done()):
            yield self._pending.popleft().result()

    def remaining(self) -> Iterator[Result]:
        """Waits for each result that has not been handed back."""
        while self._pending:
            yield self._pending.popleft().result()


def ordered_map(
    task: Callable[[Item], Result], items: Iterable[Item], threads: int, queued_per_thread: int = 2
) -> Generator[Result, None, None]:
    """Like `map`, in an `OrderedPool`. Closing the generator stops the workers."""
    with OrderedPool[Result](threads, queued_per_thread) as pool:
        for item in items:
            pool.submit(task, item)
            yield from pool.ready()
        yield from pool.remaining()


def thread_count(wanted: int | None) -> int:
    """`wanted`, checked; or if it is None, the number of cores that the process may use."""
    if wanted is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _core_quota(Path("/sys/fs/cgroup")))
    if not 1 <= wanted <= MAX_THREADS:
        raise SeedmapError(f"threads must lie between 1 and {MAX_THREADS}, not {wanted}")
    return wanted


def _core_quota(cgroup: Path) -> int:
    """The cgroup's CPU quota, in cores. A container often sees all of its host's, but may use only a few."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = (int(word) for file in files for word in (cgroup / file).read_text().split())
            if quota > 0:
                return math.ceil(quota / period)
    return MAX_THREADS
