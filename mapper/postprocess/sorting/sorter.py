"""Collects entries in memory, and writes them out as a sorted run whenever that is full."""

import contextlib
import threading
from collections import deque
from collections.abc import Sequence

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.sorting.merge import Merge, block_weight
from mapper.postprocess.sorting.order import ENTRY_BYTES
from mapper.postprocess.sorting.packing import Packing
from mapper.postprocess.sorting.pages import populate
from mapper.postprocess.sorting.runs import FileRun, MemoryRun, Run, RunWriter

HELD_SHARE = 0.75  # of the memory, for entries that wait; the rest is for the threads that read them
EDGE_SHARE = 0.35  # of the memory, for a block of each run in a merge; it must be below the merge's half
# Smaller blocks compress worse and take more of Python's time, and larger ones allow fewer runs in a merge.
# So blocks shrink as runs accumulate: run n's get a part in 2 (n + 12) of that share. The figures are round.
MIN_BLOCK_BYTES, MAX_BLOCK_BYTES = 96 << 10, 768 << 10
# A merge of too many runs takes one part in this many at a time, since it needs their disk space twice.
MERGED_PARTS = 8


class Sorter:
    """Holds about `memory` bytes, or one batch if that is larger. One thread at a time may add."""

    def __init__(self, packing: Packing, memory: int, temp: TempFolder) -> None:
        self._packing, self._memory, self._temp = packing, memory, temp
        self._capacity = int(HELD_SHARE * memory)
        self._runs: deque[FileRun] = deque()
        self._data = np.empty(0, np.uint8)
        self._numbers = np.empty((3, 0), np.int64)  # keys, serials and starts
        self._count = self._size = 0
        self._expected, self._lock = (0, 0), threading.Lock()  # the count and size that `expect` has seen

    def expect(self, batch: Keyed) -> None:
        """Any thread may announce a batch, and so spare the one that adds it the faults of new pages."""
        with self._lock:
            count, size = self._expected
            self._expected = new_count, new_size = count + len(batch.keys), size + len(batch.content)
        if self._fits(new_count, new_size):
            for part in (self._data[size:new_size], *self._numbers[:, count:new_count]):
                populate(part)

    def add(self, batch: Keyed) -> None:
        count, size = len(batch.keys), len(batch.content)
        if not count:
            return
        if self._count and not self._fits(self._count + count, self._size + size):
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

    def lend(self, memory: int) -> None:
        """Gives its merges that much more memory."""
        self._memory += memory

    def finish(self) -> list[Run]:
        """The runs, which are few enough to be merged. The sorter takes no more entries."""
        if self._count and (self._runs or not self._fits(self._count, self._size)):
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
        size = int(EDGE_SHARE * self._memory) // (2 * (len(self._runs) + 12))
        return min(max(size, MIN_BLOCK_BYTES), MAX_BLOCK_BYTES)

    def _fits(self, count: int, size: int) -> bool:
        return size + ENTRY_BYTES * count <= self._capacity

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
        path = self._temp.new_file(".run")
        with (
            path.open("wb", buffering=0) as file,
            contextlib.closing(merge.map(RunWriter(file, self._packing, self._block_bytes).write)) as content,
        ):
            self._runs.append(FileRun(path, self._packing, content))
