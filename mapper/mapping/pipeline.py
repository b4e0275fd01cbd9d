"""Maps chunks of reads in threads, and hands the results on in order.

Chunks come in epochs of 192. The model that is learned from an epoch's first chunk is used for the next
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

# Chunks. Each teacher waits for the one before, so about this many workers can be busy at once.
EPOCH = 192


def map_chunks(
    engine: Engine, chunks: Iterable[Reads], finish: Callable[[Reads, Alignments], Finished], threads: int
) -> Generator[Finished, None, None]:
    """`finish` runs in the worker that mapped the chunk. Closing the generator stops the workers."""

    def work(reads: Reads, model: Future[Model], learning: Future[Model] | None) -> Finished:
        try:
            placed, learned = engine.map(reads, model.result(), learning is not None)
        except BaseException as error:
            if learning:
                learning.set_exception(error)
            raise
        if learning:
            learning.set_result(learned)  # before `finish`, as the next epoch may be waiting
        return finish(reads, placed)

    model = next_model = Future[Model]()
    model.set_result(engine.prior)
    with OrderedPool[Finished](threads) as pool:
        for number, reads in enumerate(chunks):
            learning = None
            if number % EPOCH == 0:
                model, next_model = next_model, (learning := Future[Model]())
            pool.submit(work, reads, model, learning)
            if number == 0:
                model = next_model  # the first epoch has only its own first chunk
            yield from pool.ready()
        yield from pool.remaining()
