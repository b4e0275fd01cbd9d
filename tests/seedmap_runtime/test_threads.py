import itertools
import threading

import pytest

from seedmap_runtime.threads import ordered_map


def test_results_keep_their_order_when_a_later_task_ends_first():
    second_is_done = threading.Event()

    def task(number):
        if number == 0:
            assert second_is_done.wait(60)
        second_is_done.set()
        return number

    assert list(ordered_map(task, range(20), threads=2)) == list(range(20))


def test_an_error_comes_after_the_results_before_it():
    results = ordered_map(lambda number: 6 // number, [3, 2, 0, 1], threads=2)
    assert [next(results), next(results)] == [2, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_few_items_are_taken_ahead_and_closing_stops_the_workers():
    items, threads_before = itertools.count(), set(threading.enumerate())
    results = ordered_map(abs, items, threads=2, queued_per_thread=3)
    assert next(results) == 0
    results.close()
    assert next(items) <= 2 * 3 + 1
    assert set(threading.enumerate()) <= threads_before
