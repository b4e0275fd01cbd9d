"""Sorted runs of entries, in memory or in a temporary file.

A run is divided into blocks. A *cut* is a key and a serial, and lies just before the entries that have both.
"""

import os
import threading
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.postprocess.sorting.order import gathered, sort_keys
from mapper.postprocess.sorting.packing import Packing
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes, Int64s

Cut = tuple[int, int]
START, END = (0, 0), ((1 << 63) - 1, 1 << 62)  # before and after all entries
NUMBER_BYTES = 24  # an entry's key, serial and start


class Blocks(NamedTuple):
    """Each array is (blocks,)."""

    keys: Int64s  # of its first entry
    serials: Int64s
    weights: Int64s  # the memory that its entries take


def count_before(keys: Int64s, serials: Int64s, cut: Cut) -> int:
    """How many of the sorted entries lie before the cut."""
    key, serial = cut
    start = int(keys.searchsorted(key))
    if serial == 0:
        return start
    return start + int(serials[start : keys.searchsorted(key, "right")].searchsorted(serial))


def _divide(sizes: Int64s, block_bytes: int) -> tuple[Int64s, Int64s]:
    """The first entry and the weight of each block, for entries of these sizes."""
    before = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes + NUMBER_BYTES, out=before[1:])
    count = -(-int(before[-1]) // block_bytes)  # of equal blocks, so that the last is no small one
    bounds = before.searchsorted(np.arange(count + 1) * before[-1] // count, "right") - 1
    weights = before[bounds[1:]] - before[bounds[:-1]]
    return bounds[:-1][weights > 0], weights[weights > 0]


class MemoryRun:
    """The entries stay where they are, and are copied in order as they are read."""

    def __init__(self, entries: Keyed, block_bytes: int) -> None:
        self._starts: Int64s = entries.starts
        self._data: Bytes = entries.data
        self._order, self._keys, self._serials = sort_keys(entries.keys, entries.serials)
        firsts, weights = _divide(np.diff(entries.starts)[self._order], block_bytes)
        self.blocks = Blocks(self._keys[firsts], self._serials[firsts], weights)

    def read(self, low: Cut, high: Cut) -> Keyed:
        start, end = (count_before(self._keys, self._serials, cut) for cut in (low, high))
        copy = gathered(self._data, self._starts, self._order[start:end])
        return Keyed(self._keys[start:end], self._serials[start:end], *copy)


class Written(NamedTuple):
    """Blocks that follow each other in a run."""

    blocks: Blocks
    offsets: Int64s  # (blocks + 1,) in its file


class RunWriter:
    """Threads compress and write batches at once, so those lie in the file in any order."""

    def __init__(self, file: BinaryIO, packing: Packing, block_bytes: int) -> None:
        self._descriptor, self._packing, self._block_bytes = file.fileno(), packing, block_bytes
        self._size, self._lock = 0, threading.Lock()

    def write(self, entries: Keyed) -> Written:
        firsts, weights = _divide(np.diff(entries.starts), self._block_bytes)
        parts = [entries.part(*bounds) for bounds in pairwise([*firsts.tolist(), len(entries.keys)])]
        packed = list(self._packing.pack(parts))
        data = memoryview(b"".join(packed))
        with self._lock:
            start, self._size = self._size, self._size + len(data)
        done = 0
        while done < len(data):
            done += os.pwrite(self._descriptor, data[done:], start + done)
        blocks = Blocks(entries.keys[firsts], entries.serials[firsts], weights)
        return Written(blocks, np.cumsum([start, *map(len, packed)]))


class FileRun:
    """Its file is open only while a block is read, so any number of runs can exist."""

    def __init__(self, path: Path, packing: Packing, content: Iterable[Written]) -> None:
        self._path, self._packing = path, packing
        columns = [bytearray() for _ in (*Blocks._fields, "starts", "ends")]
        for blocks, offsets in content:
            for column, values in zip(columns, (*blocks, offsets[:-1], offsets[1:])):
                column += values.tobytes()
        *tables, self._starts, self._ends = (np.frombuffer(column, np.int64) for column in columns)
        self.blocks = Blocks(*tables)

    def remove(self) -> None:
        self._path.unlink()

    def parts(self, low: Cut, high: Cut, shared: Callable[["FileRun", int], Keyed]) -> list[Keyed]:
        """The entries between two cuts. `shared` supplies the outer blocks, which other ranges need too."""
        first, end = (count_before(self.blocks.keys, self.blocks.serials, cut) for cut in (low, high))
        first, parts = max(first - 1, 0), []
        for number in range(first, end):
            block = shared(self, number) if number in (first, end - 1) else self.block(number)
            start = count_before(block.keys, block.serials, low) if number == first else 0
            stop = count_before(block.keys, block.serials, high) if number == end - 1 else len(block.keys)
            if start < stop:
                parts.append(block.part(start, stop))
        return parts

    def block(self, number: int) -> Keyed:
        start, end = int(self._starts[number]), int(self._ends[number])
        try:
            with self._path.open("rb", buffering=0) as file:
                packed = os.pread(file.fileno(), end - start, start)
            if len(packed) < end - start:
                raise OSError(0, "it has been cut short")
            return self._packing.unpack(packed)
        except OSError as error:
            raise SeedmapError(f"cannot read the temporary file {self._path}: {error.strerror}") from error


Run = MemoryRun | FileRun
