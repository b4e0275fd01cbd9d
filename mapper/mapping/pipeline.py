"""Maps chunks of reads in threads, and hands the results on in order.

Chunks come in epochs of 64. The model that is learned from an epoch's first chunk is used for the next
epoch. That lag keeps workers from waiting for each other, and since it is fixed, no result depends on how
many there are.
"""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from typing import TypeVar

from mapper.data.alignments import Alignments
from mapper.data.reads import Reads
from mapper.mapping.engine import Engine
from mapper.model.learning import Model
from seedmap_runtime.threads import OrderedPool

Finished = TypeVar("Finished")
Task = Future[tuple[Finished, Model]]

EPOCH = 64  # chunks; at least as many as workers can use at once on most machines


def map_chunks(
    engine: Engine, chunks: Iterable[Reads], finish: Callable[[Reads, Alignments], Finished], threads: int
) -> Generator[Finished, None, None]:
    """`finish` runs in the worker that mapped the chunk. Closing the generator stops the workers."""

    def work(reads: Reads, teacher: Task[Finished] | None, teach: bool) -> tuple[Finished, Model]:
        placed, model = engine.map(reads, teacher.result()[1] if teacher else engine.prior, teach)
        return finish(reads, placed), model

    teacher: Task[Finished] | None = None
    next_teacher: Task[Finished] | None = None
    with OrderedPool[tuple[Finished, Model]](threads) as pool:
        for number, reads in enumerate(chunks):
            teach = number % EPOCH == 0
            if teach:
                teacher = next_teacher
            task = pool.submit(work, reads, teacher, teach)
            if teach:
                next_teacher = task
                teacher = teacher or next_teacher  # the first epoch has only its own first chunk
            yield from (finished for finished, _ in pool.ready())
        yield from (finished for finished, _ in pool.remaining())
