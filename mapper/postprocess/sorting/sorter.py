"""Collects entries in memory, and writes them out as a sorted run whenever that is full."""

import contextlib
from collections import deque
from collections.abc import Sequence
from functools import partial

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.sorting.merge import Merge, block_weight
from mapper.postprocess.sorting.order import ENTRY_BYTES
from mapper.postprocess.sorting.packing import Packing
from mapper.postprocess.sorting.runs import FileRun, MemoryRun, Packed, Run

HELD_SHARE = 0.75  # of the memory, for entries that wait; the rest is for the threads that read them
EDGE_SHARE = 0.35  # of the memory, for a block of each run in a merge; it must be below the merge's half
# Smaller blocks compress worse and take more of Python's time, and larger ones allow fewer runs in a merge.
# So blocks shrink as runs accumulate: run n's get a part in 3 (n + 16) of that share. The figures are round.
MIN_BLOCK_BYTES, MAX_BLOCK_BYTES = 96 << 10, 384 << 10
# A merge of too many runs takes one part in this many at a time, since it needs their disk space twice.
MERGED_PARTS = 8


class Sorter:
    """Holds about `memory` bytes, or one batch if that is larger. One thread at a time may call it."""

    def __init__(self, packing: Packing, memory: int, temp: TempFolder) -> None:
        self._packing, self._memory, self._temp = packing, memory, temp
        self._capacity = int(HELD_SHARE * memory)
        self._runs: deque[FileRun] = deque()
        self._data = np.empty(0, np.uint8)
        self._numbers = np.empty((3, 0), np.int64)  # keys, serials and starts
        self._count = self._size = 0

    def add(self, batch: Keyed) -> None:
        count, size = len(batch.keys), len(batch.content)
        if self._count and self._size + size + ENTRY_BYTES * (self._count + count) > self._capacity:
            self._spill()
        if self._size + size > len(self._data) or self._count + count >= self._numbers.shape[1]:
            # Nothing is held now. Pages take memory only once they are written.
            self._data = np.empty(max(self._capacity, size), np.uint8)
            self._numbers = np.empty((3, max(self._capacity // ENTRY_BYTES, count) + 1), np.int64)
        keys, serials, starts = self._numbers[:, self._count : self._count + count + 1]
        keys[:count], serials[:count] = batch.keys, batch.serials
        np.add(batch.starts, self._size - batch.starts[0], out=starts)
        self._data[self._size : self._size + size] = batch.data[batch.starts[0] : batch.starts[-1]]
        self._count, self._size = self._count + count, self._size + size

    def finish(self) -> list[Run]:
        """The runs, which are few enough to be merged. The sorter takes no more entries."""
        if self._runs and self._count:
            self._spill()
        held = [self._held_run()] if self._count else []
        self._data, self._numbers = np.empty(0, np.uint8), np.empty((3, 0), np.int64)
        most = self._most_runs()
        while len(self._runs) > most:
            count = min(len(self._runs) - most + 1, most, max(len(self._runs) // MERGED_PARTS, 2))
            group = [self._runs.popleft() for _ in range(count)]
            self._write(self.merge(group))
            self.discard(group)
        return [*held, *self._runs]

    def merge(self, runs: Sequence[Run]) -> Merge:
        """A merge with the memory that this sorter leaves."""
        is_held = self._count > 0
        return Merge(runs, self._memory - self._capacity * is_held, self._temp.threads)

    @staticmethod
    def discard(runs: Sequence[Run]) -> None:
        """Frees their disk space."""
        for run in runs:
            if isinstance(run, FileRun):
                run.remove()

    @property
    def _block_bytes(self) -> int:
        size = int(EDGE_SHARE * self._memory) // (3 * (len(self._runs) + 16))
        return min(max(size, MIN_BLOCK_BYTES), MAX_BLOCK_BYTES)

    def _most_runs(self) -> int:
        edge = sum(map(block_weight, self._runs))
        return max(int(EDGE_SHARE * self._memory * len(self._runs)) // max(edge, 1), 2)

    def _held_run(self) -> MemoryRun:
        keys, serials, starts = self._numbers[:, : self._count + 1]
        return MemoryRun(Keyed(keys[:-1], serials[:-1], starts, self._data), MIN_BLOCK_BYTES)

    def _spill(self) -> None:
        self._write(self.merge([self._held_run()]))
        self._count = self._size = 0

    def _write(self, merge: Merge) -> None:
        pack = partial(Packed.of, packing=self._packing, block_bytes=self._block_bytes)
        with contextlib.closing(merge.map(pack)) as content:
            self._runs.append(FileRun(self._temp.new_file(".run"), self._packing, content))
