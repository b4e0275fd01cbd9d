"""Where tasks run: one after another in this process, or on Dask's workers."""

import contextlib
import heapq
import itertools
import logging
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, NamedTuple, Protocol

from index.errors import SeedmapError, describe
from mapper.api.common import log, thread_count
from mapper.cohort.plan import Run
from mapper.cohort.sealing import sealed

_LOST = "the scheduler has gone; run the batch again, and it goes on from here"


class Call(NamedTuple):
    """Of `function(run, task)`."""

    function: Callable[..., Any]
    task: Any
    sample: int  # its place in the sheet; earlier ones go first, so that few lanes wait on the disk


class Runner(Protocol):
    def submit(self, call: Call) -> None: ...

    def outcomes(self) -> Iterator[tuple[Call, Any]]:
        """Each call's result or exception, as they end. More can be submitted meanwhile."""
        ...


class LocalRunner:
    def __init__(self, run: Run) -> None:
        self._run, self._order = run, itertools.count()
        self._waiting: list[tuple[int, int, Call]] = []

    def submit(self, call: Call) -> None:
        heapq.heappush(self._waiting, (call.sample, next(self._order), call))

    def outcomes(self) -> Iterator[tuple[Call, Any]]:
        while self._waiting:
            call = heapq.heappop(self._waiting)[-1]
            try:
                outcome = call.function(self._run, call.task)
            except Exception as error:
                outcome = error
            yield call, outcome


class DaskRunner:
    """No task depends on another in Dask's eyes, or it would redo a dead worker's finished lanes."""

    def __init__(self, run: Run, client: Any) -> None:
        from distributed import as_completed

        self._run, self._client, self._calls = run, client, dict[str, Call]()
        self._futures = as_completed(loop=client.loop)

    def submit(self, call: Call) -> None:
        key = f"seedmap_{call.function.__name__}-{uuid.uuid4().hex}"
        self._calls[key] = call
        work = sealed(partial(_on_worker, call.function, self._run, call.task))
        try:
            self._futures.add(self._client.submit(work, key=key, priority=-call.sample))
        except Exception as error:  # Dask raises a plain one
            raise SeedmapError(_LOST) from error

    def outcomes(self) -> Iterator[tuple[Call, Any]]:
        from distributed import KilledWorker

        for future in self._futures:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = SeedmapError("every worker that tried it died: has it too little memory or time?")
            except CancelledError as error:
                raise SeedmapError(_LOST) from error
            except ImportError as error:  # that worker would take every task, and fail it
                raise SeedmapError(str(error)) from error
            except Exception as error:
                outcome = error
            future.release()
            yield self._calls.pop(future.key), outcome


def _on_worker(function: Callable[..., Any], run: Run, task: Any) -> Any:
    """A worker runs as many tasks at once as it has threads, and they share its cores."""
    from distributed import get_worker

    threads = run.threads or max(thread_count(None) // get_worker().state.nthreads, 1)
    try:
        return function(run._replace(threads=threads), task)
    except Exception as error:  # as text, since Dask waits for ever on an exception that it cannot pickle
        fault = SeedmapError(describe(error))
        fault.add_note(traceback.format_exc())
        return fault


@contextlib.contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A Dask client, which passes the workers' warnings on."""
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
