"""Sorted runs of entries, in memory or in a temporary file.

A run is divided into blocks. A *cut* is a key and a serial, and lies just before the entries that have both.
"""

import contextlib
import os
from array import array
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.postprocess.sorting.order import ENTRY_BYTES, gathered, sort_keys
from mapper.postprocess.sorting.packing import Packing
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes, Int64s

Cut = tuple[int, int]
START, END = (0, 0), ((1 << 63) - 1, 1 << 62)  # before and after all entries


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
    np.cumsum(sizes + ENTRY_BYTES, out=before[1:])
    count = -(-int(before[-1]) // block_bytes)  # of equal blocks, so that the last is no small one
    firsts = np.unique(before.searchsorted(np.arange(count) * before[-1] // count, "right") - 1)
    return firsts, np.diff(before[firsts], append=before[-1])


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


class Packed(NamedTuple):
    """Compressed blocks, which follow each other in a run."""

    blocks: Blocks
    data: list[bytes]

    @classmethod
    def of(cls, entries: Keyed, packing: Packing, block_bytes: int) -> "Packed":
        firsts, weights = _divide(np.diff(entries.starts), block_bytes)
        parts = [entries.part(*bounds) for bounds in pairwise([*firsts.tolist(), len(entries.keys)])]
        return cls(Blocks(entries.keys[firsts], entries.serials[firsts], weights), list(packing.pack(parts)))


class FileRun:
    """Its file is open only while it is written or a block is read, so any number of runs can exist."""

    def __init__(self, path: Path, packing: Packing, content: Iterable[Packed]) -> None:
        self._path, self._packing, self._offsets = path, packing, array("q", [0])
        columns = [bytearray() for _ in Blocks._fields]
        with path.open("wb") as file:
            for packed in content:
                file.write(b"".join(packed.data))
                for data in packed.data:
                    self._offsets.append(self._offsets[-1] + len(data))
                for column, values in zip(columns, packed.blocks):
                    column += values.tobytes()
        self.blocks = Blocks(*(np.frombuffer(column, np.int64) for column in columns))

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
        start, end = self._offsets[number : number + 2]
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(os.close, descriptor := os.open(self._path, os.O_RDONLY))
                packed = os.pread(descriptor, end - start, start)
            if len(packed) < end - start:
                raise OSError(0, "it has been cut short")
            return self._packing.unpack(packed)
        except OSError as error:
            raise SeedmapError(f"cannot read the temporary file {self._path}: {error.strerror}") from error


Run = MemoryRun | FileRun
