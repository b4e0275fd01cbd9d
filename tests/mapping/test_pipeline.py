import threading
from types import SimpleNamespace

import pytest

from mapper.mapping.pipeline import EPOCH, map_chunks


def engine(check=lambda chunk: None):
    """Its chunks are numbers. A model is the number of the chunk that taught it, and is also the result."""

    def map_chunk(chunk, model, teach):
        check(chunk)
        return model, chunk if teach else model

    return SimpleNamespace(prior=None, map=map_chunk)


@pytest.mark.parametrize("threads", [1, 3, 128])
def test_an_epochs_first_chunk_teaches_the_next_epoch(threads):
    models = list(map_chunks(engine(), range(3 * EPOCH + 1), lambda chunk, model: model, threads))
    assert models == [None] + [0] * (2 * EPOCH - 1) + [EPOCH] * EPOCH + [2 * EPOCH]


def test_workers_do_not_wait_for_their_teachers_output():
    pupil_is_done = threading.Event()

    def finish(chunk, model):
        return pupil_is_done.set() if chunk else pupil_is_done.wait(60)

    assert list(map_chunks(engine(), range(2), finish, 2)) == [True, None]


def test_a_teachers_fault_ends_those_that_wait_for_it():
    with pytest.raises(ZeroDivisionError):
        list(map_chunks(engine(lambda chunk: 1 / chunk), range(9), lambda chunk, model: model, 4))
