"""One file's moves, kept in SQLite on disk, since a read's mate or other parts may lie anywhere."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mapper.io.bam.reader import BATCH_PADDING
from mapper.realign.moves import Moves, key_of
from seedmap_runtime.jit import Bundle, Bytes, Int64s, kernel

FILTER_BITS = 27  # a bit set over the keys' top bits, which saves most records a query
NO_KEY = -1
_KEY_BITS = 63
_KEYS_PER_QUERY = 500
_SCHEMA = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
PRAGMA cache_size = -16384;
CREATE TABLE moves (key INTEGER, move BLOB);
CREATE INDEX moves_by_key ON moves (key);
CREATE TABLE displaced (offset INTEGER PRIMARY KEY, sort_key INTEGER, record BLOB);
CREATE INDEX displaced_by_sort_key ON displaced (sort_key);
"""


class Displaced(NamedTuple):
    """A record whose position changes."""

    offset: int  # in its file
    sort_key: int  # of the new position
    record: bytes


class SortedBatch(Bundle):
    """Records in the order in which they are to be written."""

    data: Bytes
    starts: Int64s
    offsets: Int64s  # in their file
    sort_keys: Int64s


class RelatedMoves(Bundle):
    """The moves that may concern a batch. Record n's are those from firsts[n] to lasts[n]."""

    data: Bytes
    starts: Int64s  # of each move in `data`
    firsts: Int64s
    lasts: Int64s


class SpillFile:
    """Threads may add moves at once, in any order. Queries come after all have been added."""

    def __init__(self, path: Path) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._filter = np.zeros(1 << FILTER_BITS - 3, np.uint8)
        self._database = sqlite3.connect(path, check_same_thread=False)
        self._database.executescript(_SCHEMA)

    def close(self) -> None:
        self._database.close()

    def add_moves(self, moves: Moves) -> None:
        keys = moves.keys[: moves.count]
        bits, rows = keys >> _KEY_BITS - FILTER_BITS, list(zip(keys.tolist(), moves.as_bytes()))
        with self._lock:
            np.bitwise_or.at(self._filter, bits >> 3, (1 << (bits & 7)).astype(np.uint8))
            self._database.executemany("INSERT INTO moves VALUES (?, ?)", rows)
            self.count += len(rows)

    def add_displaced(self, records: Iterable[Displaced]) -> None:
        rows = list(records)
        with self._lock:
            self._database.executemany("INSERT INTO displaced VALUES (?, ?, ?)", rows)

    def displaced_between(self, start: int, end: int) -> list[int]:
        query = "SELECT offset FROM displaced WHERE offset >= ? AND offset < ?"
        return [offset for (offset,) in self._database.execute(query, (start, end))]

    def displaced_in_order(self) -> Iterator[Displaced]:
        query = "SELECT * FROM displaced ORDER BY sort_key, offset"
        return map(Displaced._make, self._database.execute(query))

    def related(self, batch: SortedBatch) -> RelatedMoves:
        keys = np.empty(len(batch.starts), np.int64)
        filter_keys(batch, self._filter, keys)
        wanted, rows = np.unique(keys[keys != NO_KEY]).tolist(), list[tuple[int, bytes]]()
        for at in range(0, len(wanted), _KEYS_PER_QUERY):
            some = wanted[at : at + _KEYS_PER_QUERY]
            query = f"SELECT key, move FROM moves WHERE key IN ({','.join('?' * len(some))})"
            rows += self._database.execute(query, some)
        rows.sort()
        found = np.array([key for key, _ in rows], np.int64)
        data = np.frombuffer(b"".join([*(move for _, move in rows), BATCH_PADDING]), np.uint8)
        starts = np.cumsum([0, *(len(move) for _, move in rows)])
        return RelatedMoves(data, starts, np.searchsorted(found, keys), np.searchsorted(found, keys, "right"))


@kernel
def filter_keys(batch: SortedBatch, bits: Bytes, keys: Int64s) -> None:
    """Writes each record's key, or NO_KEY if the filter shows that no move has it."""
    for number in range(len(keys)):
        key = key_of(batch.data[batch.starts[number] :], batch.offsets[number])
        bit = key >> _KEY_BITS - FILTER_BITS
        keys[number] = key if bits[bit >> 3] >> (bit & 7) & 1 else NO_KEY
