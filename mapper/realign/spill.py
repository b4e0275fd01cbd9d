"""One file's moves, kept in SQLite on disk, since a read's mate or other parts may lie anywhere."""

import sqlite3
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.io.bam.reader import BATCH_PADDING, Records, record_at
from mapper.realign.moves import NEW_RECORD, SERIAL, key_of
from seedmap_runtime.jit import Bundle, Bytes, Int64s, kernel

FILTER_BITS = 27  # a bit set over the keys, which saves most records a query
_FILTER_MASK, _FOLD = (1 << FILTER_BITS) - 1, 63 - FILTER_BITS  # a key's bit is from its low and its top bits
_KEYS_PER_QUERY = 500
_SCHEMA = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
PRAGMA cache_size = -16384;
CREATE TABLE moves (key INTEGER, move BLOB);
CREATE INDEX moves_by_key ON moves (key);
"""


class RelatedMoves(Bundle):
    """The moves that may concern a batch. Record n's are those from firsts[n] to lasts[n]."""

    data: Bytes
    starts: Int64s  # of each move in `data`
    firsts: Int64s
    lasts: Int64s


def _joined(parts: Sequence[bytes]) -> tuple[Bytes, Int64s]:
    return np.frombuffer(b"".join([*parts, BATCH_PADDING]), np.uint8), np.cumsum([0, *map(len, parts)])


def new_records(moves: Sequence[bytes]) -> Keyed:
    """The moves' new records, with their new sort keys and their serials."""
    serials = np.frombuffer(b"".join([move[SERIAL : SERIAL + 8] for move in moves]), np.int64)
    return Keyed.of(Records(*_joined([move[NEW_RECORD:] for move in moves])), False)._replace(serials=serials)


class SpillFile:
    """Threads may call it at once. Moves are added in any order, and all of them before any query."""

    def __init__(self, path: Path, is_grouped: bool) -> None:
        self.is_grouped, self.count = is_grouped, 0
        self._lock = threading.Lock()
        self._filter = np.zeros(1 << FILTER_BITS - 3, np.uint8)
        self._database = sqlite3.connect(path, check_same_thread=False)
        self._database.executescript(_SCHEMA)

    def close(self) -> None:
        self._database.close()

    def add_moves(self, moves: Sequence[bytes], are_counted: bool) -> None:
        keys, bits = self._keys_of(new_records(moves))
        with self._lock:
            np.bitwise_or.at(self._filter, bits >> 3, (1 << (bits & 7)).astype(np.uint8))
            self._database.executemany("INSERT INTO moves VALUES (?, ?)", zip(keys.tolist(), moves))
            self.count += len(moves) * are_counted

    def moved(self, start: int, end: int) -> Keyed:
        """The new records of the templates from one number up to another. The input must be grouped."""
        with self._lock:
            query = "SELECT move FROM moves WHERE key >= ? AND key < ?"
            moves = [move for (move,) in self._database.execute(query, (start, end))]
        return new_records(moves)

    def related(self, batch: Keyed) -> RelatedMoves | None:
        keys, bits = self._keys_of(batch)
        passed = np.flatnonzero(self._filter[bits >> 3] >> (bits & 7) & 1)
        wanted, rows = np.unique(keys[passed]).tolist(), list[tuple[int, bytes]]()
        for at in range(0, len(wanted), _KEYS_PER_QUERY):
            some = wanted[at : at + _KEYS_PER_QUERY]
            query = f"SELECT key, move FROM moves WHERE key IN ({','.join('?' * len(some))})"
            with self._lock:
                rows += self._database.execute(query, some)
        if not rows:
            return None
        rows.sort()
        found, (firsts, lasts) = np.array([key for key, _ in rows]), np.zeros((2, len(keys)), np.int64)
        firsts[passed], lasts[passed] = (
            found.searchsorted(keys[passed]),
            found.searchsorted(keys[passed], "right"),
        )
        return RelatedMoves(*_joined([move for _, move in rows]), firsts, lasts)

    def _keys_of(self, batch: Keyed) -> tuple[Int64s, Int64s]:
        """Each record's `key_of`, and its bit in the filter."""
        keys = np.empty(len(batch.serials), np.int64)
        note_move_keys(batch.records, batch.serials, self.is_grouped, keys)
        return keys, (keys ^ keys >> _FOLD) & _FILTER_MASK


@kernel
def note_move_keys(records: Records, serials: Int64s, is_grouped: bool, keys: Int64s) -> None:
    """serials, keys: (records,)"""
    for number in range(len(keys)):
        keys[number] = key_of(record_at(records, number), serials[number], is_grouped)
