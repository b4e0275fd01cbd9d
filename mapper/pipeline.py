"""Maps chunks of reads in threads, and hands the results on in order.

The first chunk of every epoch teaches the model that the epoch after it starts from. The lag keeps workers
from waiting for each other, and since it is fixed, no result depends on how many there are.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from mapper.alignments import Alignments
from mapper.engine import Engine
from mapper.learning import Model
from mapper.reads import Reads

Finished = TypeVar("Finished")
Task = Future[tuple[Finished, Model]]

EPOCH = 64  # chunks
QUEUED_PER_THREAD = 2


def map_chunks(
    engine: Engine, chunks: Iterable[Reads], finish: Callable[[Reads, Alignments], Finished], threads: int
) -> Generator[Finished, None, None]:
    """`finish` runs in the worker that mapped the chunk. Closing the generator stops the workers."""

    def work(reads: Reads, teacher: Task[Finished] | None, teach: bool) -> tuple[Finished, Model]:
        placed, model = engine.map(reads, teacher.result()[1] if teacher else engine.prior, teach)
        return finish(reads, placed), model

    pool = ThreadPoolExecutor(threads, "seedmap-worker")
    pending: deque[Task[Finished]] = deque()
    teacher: Task[Finished] | None = None
    next_teacher: Task[Finished] | None = None
    try:
        for number, reads in enumerate(chunks):
            teach = number % EPOCH == 0
            if teach:
                teacher = next_teacher
            pending.append(pool.submit(work, reads, teacher, teach))
            if teach:
                next_teacher = pending[-1]
                teacher = teacher or next_teacher  # the first epoch has only its own first chunk
            while pending and (len(pending) > QUEUED_PER_THREAD * threads or pending[0].done()):
                yield pending.popleft().result()[0]
        while pending:
            yield pending.popleft().result()[0]
    finally:
        pool.shutdown(cancel_futures=True)
