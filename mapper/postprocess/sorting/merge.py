"""Reads sorted runs as one. Any range can be read at any time, so threads merge ranges independently."""

import threading
from bisect import bisect_left, bisect_right
from collections import OrderedDict
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.postprocess.sorting.order import merged, stable_order
from mapper.postprocess.sorting.runs import END, START, Cut, FileRun, Run
from seedmap_runtime.threads import ordered_map

# Batches have about this weight. Python's time for each does not count then, and they still fit the L3 cache.
BATCH_BYTES = 4 << 20
MIN_BATCH_BYTES = 256 << 10  # rather than make them smaller, fewer threads work
COPIES = 4  # of its batch that a thread holds at most: unpacked, joined, sorted, and as results that wait

Result = TypeVar("Result")


def block_weight(run: Run) -> int:
    """The memory that reading a run holds between one range and the next: a block of mean weight."""
    weights = run.blocks.weights
    return int(weights.sum()) // len(weights) if isinstance(run, FileRun) and len(weights) else 0


class Merge:
    """Holds about `memory` bytes, besides the runs that are in memory."""

    def __init__(self, runs: Sequence[Run], memory: int, threads: int) -> None:
        self.runs = runs
        edge = sum(map(block_weight, runs))
        cached = min(memory // 2, (threads + 2) * edge)
        self._cache = _BlockCache(cached)
        self.idle_memory = memory - cached  # what it does not hold while nothing reads it
        self.threads = min(max((memory - cached) // (COPIES * MIN_BATCH_BYTES), 1), threads)
        # Each range costs some time for each run, so with many runs the ranges grow.
        size = min(max(BATCH_BYTES, edge // 2), (memory - cached) // (COPIES * self.threads))
        self.cuts = _plan_cuts(runs, max(size, MIN_BATCH_BYTES))

    def map(
        self, task: Callable[[Keyed], Result], advance: Callable[[float], object] = lambda share: None
    ) -> Generator[Result, None, None]:
        """Runs `task` on each batch in threads, and yields the results in order. It may change its batch."""

        def run(cuts: tuple[Cut, Cut]) -> list[Result]:
            return [task(batch) for batch in self.batches(*cuts)]

        for results in ordered_map(run, pairwise(self.cuts), self.threads):
            yield from results
            advance(1 / (len(self.cuts) - 1))

    def batches(self, low: Cut = START, high: Cut = END) -> Iterator[Keyed]:
        """The entries between two cuts, in order. No batch is empty."""
        inner = self.cuts[bisect_right(self.cuts, low) : bisect_left(self.cuts, high)]
        for cuts in pairwise([low, *inner, high]):
            if batch := self._read(*cuts):
                yield batch

    def _read(self, low: Cut, high: Cut) -> Keyed | None:
        parts: list[Keyed] = []
        is_shared = False  # with the cache, and so not to be changed
        for run in self.runs:
            if isinstance(run, FileRun):
                parts += run.parts(low, high, self._cache.block)
                is_shared = True
            elif len((part := run.read(low, high)).keys):
                parts.append(part)
        if len(parts) == 1 and not is_shared:
            return parts[0]
        return merged(parts) if parts else None


def _plan_cuts(runs: Sequence[Run], size: int) -> list[Cut]:
    """Cuts, from START to END, about `size` bytes apart. Only a key with more than that is cut."""
    cuts = [START]
    if runs:
        keys, serials, weights = map(np.concatenate, zip(*(run.blocks for run in runs)))
        order = stable_order(keys, serials)
        before = np.cumsum(weights[order]) - weights[order]
        chosen = order[np.flatnonzero(np.diff(before // size)) + 1]
        for key, serial in zip(keys[chosen].tolist(), serials[chosen].tolist()):
            cuts.append((key, serial if key == cuts[-1][0] else 0))
    return [*dict.fromkeys(cuts), END]


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.block: Keyed | None = None


class _BlockCache:
    """The blocks that were used last. Threads that want the same one unpack it once."""

    def __init__(self, capacity: int) -> None:
        self._room, self._lock = capacity, threading.Lock()
        self._slots: OrderedDict[tuple[FileRun, int], _Slot] = OrderedDict()

    def block(self, run: FileRun, number: int) -> Keyed:
        with self._lock:
            if slot := self._slots.get((run, number)):
                self._slots.move_to_end((run, number))
            else:
                slot = self._slots[run, number] = _Slot()
                self._room -= int(run.blocks.weights[number])
                while self._room < 0:
                    (old_run, old_number), _ = self._slots.popitem(last=False)
                    self._room += int(old_run.blocks.weights[old_number])
        with slot.lock:
            slot.block = slot.block or run.block(number)
            return slot.block
