"""The state that only long reads and split reads need: a query's chains, and one thread's scratch space."""

from typing import Annotated

import numpy as np

from index.jit import Bundle, Bytes, Counter, Int32, Int32s, Int64, Int64s, Row, Table
from mapper.align.band import MAX_ROWS

MAX_GAP = 20_000  # between two anchors of a chain, in the read and in the genome
MAX_WIDTH = 2 * MAX_ROWS  # of a band
MAX_CHAINS = 40
MAX_PARTS = 256  # of one split read
SPARE_ANCHORS = 8000  # a long read may have these, and two for each base
RECENT_SLOTS = 1024


class Chain(Row):
    first: Int32  # in `Chains.anchors`, where its anchors lie with the last one first
    count: Int32


class Chains(Bundle):
    """A long read's chains. `Candidate.chain` is a row's number."""

    rows: Annotated[Table, Chain]
    anchors: Int64s
    is_crowded: Counter = 0  # nearly all of the read is a repeat with too many copies to anchor

    @classmethod
    def allocate(cls, length: int) -> "Chains":
        return cls(Chain.empty(MAX_CHAINS), np.empty(2 * length + SPARE_ANCHORS, np.int64))


class Run(Row):
    """Pieces of a long read's alignment that follow one another."""

    first: Int64  # pins
    last: Int64
    score: Int64
    cigar_start: Int64  # in the path
    cigar_end: Int64
    last_match: Int64  # the length of its last operation
    first_row: Int64  # the read bases that it may be extended over
    end_row: Int64


class LongScratch(Bundle):
    runs: Annotated[Table, Run]  # the present one and the best
    tile_letters: Bytes  # a part of the read, rearranged
    tile_grades: Bytes
    anchors: Int64s
    chain_scores: Int32s  # by anchor
    chain_links: Int32s
    recent_anchors: Int32s  # by diagonal
    order: Int64s  # anchors being sorted by score
    pieces: Int64s  # the bounds of a split read's unaligned pieces

    @classmethod
    def allocate(cls, capacity: int) -> "LongScratch":
        anchors = 2 * capacity + SPARE_ANCHORS
        tile_letters, tile_grades = np.zeros((2, MAX_ROWS), np.uint8)
        return cls(
            runs=Run.zeros(2),
            tile_letters=tile_letters,
            tile_grades=tile_grades,
            anchors=np.empty(anchors, np.int64),
            chain_scores=np.empty(anchors, np.int32),
            chain_links=np.empty(anchors, np.int32),
            recent_anchors=np.empty(RECENT_SLOTS, np.int32),
            order=np.empty(anchors, np.int64),
            pieces=np.zeros(2 * MAX_PARTS + 4, np.int64),
        )


def window_size(capacity: int) -> int:
    """Room for the reference bases under an alignment of a read of this length."""
    return 2 * capacity + 5 * MAX_GAP


def cigar_size(capacity: int) -> int:
    """Room for the CIGAR of a read of this length while it is made."""
    return 3 * capacity + MAX_ROWS
