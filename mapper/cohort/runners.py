"""Where tasks run: one after another in this process, or on Dask's workers."""

import contextlib
import heapq
import itertools
import logging
import traceback
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, NamedTuple, Protocol

from mapper.cohort.checkpoints import Stats
from mapper.cohort.import_guard import with_import_guard
from mapper.cohort.tasks import LaneTask, SampleTask, Work
from seedmap_runtime.errors import SeedmapError, describe
from seedmap_runtime.log import log
from seedmap_runtime.threads import thread_count

_SCHEDULER_LOST = "the scheduler has gone; run the batch again, and it goes on from here"


class Submission(NamedTuple):
    task: LaneTask | SampleTask
    sample_number: int  # in the sheet; earlier samples go first, so that few mapped lanes wait on the disk


class Runner(Protocol):
    def submit(self, submission: Submission) -> None: ...

    def results(self) -> Iterator[tuple[Submission, Stats | Exception]]:
        """Yields each task's stats or exception as it ends. More tasks can be submitted meanwhile."""
        ...


class LocalRunner:
    def __init__(self, threads: int | None) -> None:
        self._threads, self._order = threads, itertools.count()
        self._waiting: list[tuple[int, int, Submission]] = []

    def submit(self, submission: Submission) -> None:
        heapq.heappush(self._waiting, (submission.sample_number, next(self._order), submission))

    def results(self) -> Iterator[tuple[Submission, Stats | Exception]]:
        result: Stats | Exception
        while self._waiting:
            submission = heapq.heappop(self._waiting)[-1]
            try:
                result = submission.task.work(self._threads)
            except Exception as error:
                result = error
            yield submission, result


class DaskRunner:
    """Dask is told of no dependencies between tasks, or it would map a dead worker's finished lanes again."""

    def __init__(self, threads: int | None, client: Any) -> None:
        from distributed import as_completed

        self._threads, self._client, self._submitted = threads, client, dict[str, Submission]()
        self._futures = as_completed(loop=client.loop)

    def submit(self, submission: Submission) -> None:
        task, sample_number = submission
        label = "map_lane" if isinstance(task, LaneTask) else "finish_sample"  # shown on Dask's dashboard
        key = f"seedmap_{label}-{uuid.uuid4().hex}"
        self._submitted[key] = submission
        work = with_import_guard(partial(_run_on_worker, task.work, self._threads))
        try:
            self._futures.add(self._client.submit(work, key=key, priority=-sample_number))
        except Exception as error:  # a closed client raises a plain Exception
            raise SeedmapError(_SCHEDULER_LOST) from error

    def results(self) -> Iterator[tuple[Submission, Stats | Exception]]:
        from distributed import KilledWorker

        for future in self._futures:
            try:
                result = future.result()
            except KilledWorker:
                result = SeedmapError("every worker that tried it died: has it too little memory or time?")
            except CancelledError as error:
                raise SeedmapError(_SCHEDULER_LOST) from error
            except ImportError as error:  # ends the batch: that worker would take every task, and fail it
                raise SeedmapError(str(error)) from error
            except Exception as error:
                result = error
            future.release()
            yield self._submitted.pop(future.key), result


def _run_on_worker(work: Work, threads: int | None) -> Stats | Exception:
    """By default a worker's cores are divided among the tasks that it runs at once."""
    from distributed import get_worker

    threads = threads or max(thread_count(None) // get_worker().state.nthreads, 1)
    try:
        return work(threads)
    except Exception as error:  # sent as text, since Dask waits for ever on one that it cannot pickle
        fault = SeedmapError(describe(error))
        fault.add_note(traceback.format_exc())
        return fault


@contextlib.contextmanager
def dask_client(scheduler: str) -> Iterator[Any]:
    """Connects to the scheduler, and forwards the workers' warnings to this process's log."""
    try:
        from distributed import Client
    except ImportError as error:
        raise SeedmapError("a scheduler needs Dask: install seedmap with its extra, [dask]") from error
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SeedmapError(f"cannot reach the scheduler {scheduler!r}: {error}") from error
    with contextlib.closing(client):
        client.forward_logging(log.name, logging.WARNING)
        if not client.nthreads():
            log.warning("the scheduler has no workers yet, so the batch waits for them")
        yield client
