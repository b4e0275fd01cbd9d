"""Keeps the output sorted without sorting it again.

A record whose position changes is *displaced*: it is taken out of the file's stream, waits in the ledger,
and is merged in again where it now belongs. A *rank* orders records by contig and position.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from index.jit import Int64s
from mapper.formats.bam_file import SPARE, Records
from mapper.formats.record_layout import CONTIG, FLAG, MATE_UNMAPPED, NAME, NAME_SIZE, POSITION, UNMAPPED
from mapper.realign.ledger import Displaced, Ledger, Lineup
from mapper.realign.moves import NEW_RECORD, OFFSET, OLD_POSITION, Moves

MAX_MERGED = 2048  # displaced records in one lineup
POSITION_MASK = (1 << 32) - 1
_UNPLACED = (1 << 31) - 1  # the contig -1, which sorts last
_LOCUS = struct.Struct("<ii")
Number = TypeVar("Number", int, Int64s)


def rank_of(contig: Number, position: Number) -> Number:
    return (contig & _UNPLACED) << 32 | position + 1 & POSITION_MASK


class Displacements:
    """Of one sample in one tile. An unmapped read lies where its mate does, and so goes along with it."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._followed: dict[tuple[bytes, int], int] = {}  # new ranks, by name and old rank

    def add(self, moves: Moves) -> None:
        displaced = []
        for move in moves.as_bytes():
            record = move[NEW_RECORD:]
            contig, position = _LOCUS.unpack_from(record, CONTIG)
            (old,) = struct.unpack_from("<i", move, OLD_POSITION)
            if position != old:
                (offset,) = struct.unpack_from("<q", move, OFFSET)
                displaced.append(Displaced(offset, rank_of(contig, position), record))
                if record[FLAG] & MATE_UNMAPPED:
                    self._followed[_name_of(record), rank_of(contig, old)] = displaced[-1].rank
        self._ledger.add_displaced(displaced)

    def add_unmapped_mates(self, batches: Iterable[Records]) -> None:
        for records in batches if self._followed else ():
            displaced = []
            for number in np.flatnonzero(records.data[records.starts[:-1] + FLAG] & UNMAPPED):
                start, end = records.starts[number : number + 2].tolist()
                record = records.data[start:end].tobytes()
                rank = self._followed.get((_name_of(record), rank_of(*_LOCUS.unpack_from(record, CONTIG))))
                if rank is not None:
                    displaced.append(Displaced(records.offset + start, rank, record))
            self._ledger.add_displaced(displaced)


def _name_of(record: bytes) -> bytes:
    return record[NAME : NAME + record[NAME_SIZE]]


def lineups(batches: Iterable[Records], ledger: Ledger) -> Iterator[Lineup]:
    """Every record once. A displaced one goes before the others of its rank, wherever a batch ends."""
    waiting = ledger.displaced_in_order()
    upcoming = next(waiting, None)

    def take(last_rank: int) -> list[Displaced]:
        nonlocal upcoming
        taken: list[Displaced] = []
        while upcoming and upcoming.rank <= last_rank and len(taken) < MAX_MERGED:
            taken.append(upcoming)
            upcoming = next(waiting, None)
        return taken

    for records in batches:
        starts = records.starts[:-1]
        left = ledger.displaced_between(records.offset, records.offset + int(records.starts[-1]))
        starts = np.delete(starts, np.searchsorted(starts, np.array(left, np.int64) - records.offset))
        ranks = _ranks(records, starts)
        while len(starts):
            displaced = take(int(ranks[-1]))
            is_all = len(displaced) < MAX_MERGED
            cut = len(starts) if is_all else int(np.searchsorted(ranks, displaced[-1].rank))
            staying = Lineup(records.data, starts[:cut], starts[:cut] + records.offset, ranks[:cut])
            yield _merged(staying, displaced) if displaced else staying
            starts, ranks = starts[cut:], ranks[cut:]
    while displaced := take(rank_of(-1, 0)):
        yield _merged(Lineup(np.frombuffer(SPARE, np.uint8), *np.empty((3, 0), np.int64)), displaced)


def _ranks(records: Records, starts: Int64s) -> Int64s:
    fields = records.data[starts[:, None] + np.arange(CONTIG, POSITION + 4)]
    contigs, positions = fields.view("<i4").astype(np.int64).T
    return rank_of(contigs, np.where(contigs < 0, 0, positions))


def _merged(staying: Lineup, displaced: list[Displaced]) -> Lineup:
    offsets, ranks, records = zip(*displaced)
    data = np.frombuffer(b"".join([*records, staying.data.data]), np.uint8)
    *starts, size = np.cumsum([0, *map(len, records)])
    at = np.searchsorted(staying.ranks, ranks)
    return Lineup(
        data,
        np.insert(staying.starts + size, at, starts),
        np.insert(staying.offsets, at, offsets),
        np.insert(staying.ranks, at, ranks),
    )
