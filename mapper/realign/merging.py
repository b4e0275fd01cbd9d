"""Keeps the output sorted without sorting it again.

A record whose position changes is *displaced*: it is left out where the input has it, waits in the spill
file, and is merged in where it now belongs. A sort key orders records by contig and position.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from mapper.io.bam.layout import CONTIG, FLAG, MATE_UNMAPPED, NAME, NAME_SIZE, POSITION, UNMAPPED
from mapper.io.bam.reader import BATCH_PADDING, Records
from mapper.realign.moves import NEW_RECORD, OFFSET, OLD_POSITION, Moves
from mapper.realign.spill import Displaced, SortedBatch, SpillFile
from seedmap_runtime.jit import Int64s

MAX_MERGED = 2048  # displaced records in one batch
POSITION_MASK = (1 << 32) - 1
_NO_CONTIG = (1 << 31) - 1  # stands for the contig -1, which sorts last
_LOCUS = struct.Struct("<ii")
Number = TypeVar("Number", int, Int64s)


def sort_key_of(contig: Number, position: Number) -> Number:
    return (contig & _NO_CONTIG) << 32 | position + 1 & POSITION_MASK


class Displacements:
    """Collects one sample's displaced records in one tile. An unmapped read moves with its mate."""

    def __init__(self, spill: SpillFile) -> None:
        self._spill = spill
        # for reads with an unmapped mate: the new sort key, by name and old sort key
        self._new_sort_keys: dict[tuple[bytes, int], int] = {}

    def add(self, moves: Moves) -> None:
        displaced = []
        for move in moves.as_bytes():
            record = move[NEW_RECORD:]
            contig, position = _LOCUS.unpack_from(record, CONTIG)
            (old,) = struct.unpack_from("<i", move, OLD_POSITION)
            if position != old:
                (offset,) = struct.unpack_from("<q", move, OFFSET)
                displaced.append(Displaced(offset, sort_key_of(contig, position), record))
                if record[FLAG] & MATE_UNMAPPED:
                    self._new_sort_keys[_name_of(record), sort_key_of(contig, old)] = displaced[-1].sort_key
        self._spill.add_displaced(displaced)

    def add_unmapped_mates(self, batches: Iterable[Records]) -> None:
        for records in batches if self._new_sort_keys else ():
            displaced = []
            for number in np.flatnonzero(records.data[records.starts[:-1] + FLAG] & UNMAPPED):
                start, end = records.starts[number : number + 2].tolist()
                record = records.data[start:end].tobytes()
                sort_key = self._new_sort_keys.get(
                    (_name_of(record), sort_key_of(*_LOCUS.unpack_from(record, CONTIG)))
                )
                if sort_key is not None:
                    displaced.append(Displaced(records.offset + start, sort_key, record))
            self._spill.add_displaced(displaced)


def _name_of(record: bytes) -> bytes:
    return record[NAME : NAME + record[NAME_SIZE]]


def sorted_batches(batches: Iterable[Records], spill: SpillFile) -> Iterator[SortedBatch]:
    """Yields every record once, in order.

    A displaced record precedes the others of its position, so the order does not depend on the batches.
    """
    waiting = spill.displaced_in_order()
    upcoming = next(waiting, None)

    def take(last_key: int) -> list[Displaced]:
        nonlocal upcoming
        taken: list[Displaced] = []
        while upcoming and upcoming.sort_key <= last_key and len(taken) < MAX_MERGED:
            taken.append(upcoming)
            upcoming = next(waiting, None)
        return taken

    for records in batches:
        starts = records.starts[:-1]
        left = spill.displaced_between(records.offset, records.offset + int(records.starts[-1]))
        starts = np.delete(starts, np.searchsorted(starts, np.array(left, np.int64) - records.offset))
        sort_keys = _sort_keys(records, starts)
        while len(starts):
            displaced = take(int(sort_keys[-1]))
            is_all = len(displaced) < MAX_MERGED
            cut = len(starts) if is_all else int(np.searchsorted(sort_keys, displaced[-1].sort_key))
            staying = SortedBatch(records.data, starts[:cut], starts[:cut] + records.offset, sort_keys[:cut])
            yield _merged(staying, displaced) if displaced else staying
            starts, sort_keys = starts[cut:], sort_keys[cut:]
    while displaced := take(sort_key_of(-1, 0)):
        yield _merged(
            SortedBatch(np.frombuffer(BATCH_PADDING, np.uint8), *np.empty((3, 0), np.int64)), displaced
        )


def _sort_keys(records: Records, starts: Int64s) -> Int64s:
    fields = records.data[starts[:, None] + np.arange(CONTIG, POSITION + 4)]
    contigs, positions = fields.view("<i4").astype(np.int64).T
    return sort_key_of(contigs, np.where(contigs < 0, 0, positions))


def _merged(staying: SortedBatch, displaced: list[Displaced]) -> SortedBatch:
    offsets, sort_keys, records = zip(*displaced)
    data = np.frombuffer(b"".join([*records, staying.data.data]), np.uint8)
    *starts, size = np.cumsum([0, *map(len, records)])
    at = np.searchsorted(staying.sort_keys, sort_keys)
    return SortedBatch(
        data,
        np.insert(staying.starts + size, at, starts),
        np.insert(staying.offsets, at, offsets),
        np.insert(staying.sort_keys, at, sort_keys),
    )
