"""The state that only long reads and split reads need: a query's chains, and one thread's scratch space."""

from typing import Annotated

import numpy as np

from mapper.align.band import MAX_ROWS
from mapper.model.constants import MAX_CHAIN_GAP
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32, Int32s, Int64, Int64s, Row, Table, UInt8

MAX_WIDTH = 2 * MAX_ROWS  # of a band
MAX_CHAINS = 512
MAX_PARTS = 2000  # of one split read; each part's SA tag lists all others, so output grows as the square
SPARE_ANCHORS = 200_000  # a long read may have these, and two for each base
MIN_DIAGONAL_SLOTS = 1024
VOTE_SLOTS, FILTER_SLOTS = 1 << 16, 1 << 12
RADIX_BITS = 10
MAX_UNIT = 500  # a longer unit of a concatemer has seeds enough in every copy
WORD_SLOT_BITS = 12


class Chain(Row):
    first: Int32  # in `Chains.anchors`, where its anchors lie with the last one first
    count: Int32
    evidence: Int32  # the most that its alignment counts against a foreign origin
    is_competitor: UInt8  # it is the best chain, or competes with it for the same bases
    is_aligned: UInt8
    is_partial: UInt8  # its alignment leaves much of the read unexplained


class Chains(Bundle):
    """A long read's chains. `Candidate.chain` is a row's number."""

    rows: Annotated[Table, Chain]
    anchors: Int64s
    is_high_occurrence: Counter = 0  # nearly all of the read is a repeat with too many copies to anchor
    max_insertion: Counter = MAX_CHAIN_GAP  # less for the pieces of a concatemer
    is_local: Counter = 0  # only one interval was searched, so nothing is known of other loci
    common_seeds: Counter = 0  # those with many hits, even with their flanks
    tandem_seeds: Counter = 0  # those that lie in a tandem repeat of the reference

    @classmethod
    def allocate(cls, length: int) -> "Chains":
        return cls(Chain.empty(MAX_CHAINS), np.empty(2 * length + SPARE_ANCHORS, np.int64))


class Bin(Row):
    """A range of diagonals that seeds vote for."""

    key: Int64  # any of its diagonals, shifted down by `Votes.shift`
    hits: Int32  # 0 in an empty slot
    votes: Int32  # seeds with a hit here
    locus_votes: Int32  # with those of the next bin, since a locus may lie across both
    offset: Int32  # in the read, of the last seed that voted
    is_selected: UInt8


class Votes(Bundle):
    """A hash table of bins."""

    bins: Annotated[Table, Bin]
    used: Int32s  # the slots that are not empty
    may_be_selected: Bytes  # by the low bits of a key; it spares most look-ups
    used_count: Counter = 0
    slot_mask: Counter = 0
    shift: Counter = 0
    most: Counter = 0  # the greatest `locus_votes`, or 0 if the present query needed no vote


class Run(Row):
    """Consecutive stretches of a long read's alignment, each between two anchors, with no Z-drop."""

    first: Int64  # anchors
    last: Int64
    score: Int64
    credit: Int64  # the part of that which extension before its first anchor will bring
    cigar_start: Int64  # in the path
    cigar_end: Int64
    last_match: Int64  # the length of its last operation
    first_row: Int64  # the read bases that it may be extended over
    end_row: Int64


class LongScratch(Bundle):
    runs: Annotated[Table, Run]  # the present one and the best
    votes: Votes
    tile_bases: Bytes  # a part of the read, rearranged
    tile_qualities: Bytes
    anchors: Int64s
    chain_scores: Int32s  # by anchor
    chain_links: Int32s
    chain_marks: Bytes
    recent_anchors: Int32s  # by diagonal
    order: Int64s  # anchors, seeds or bins being sorted
    digit_counts: Int32s
    word_places: Int32s  # by hash, where a word lies in a unit
    pieces: Int64s  # the bounds of a split read's unaligned pieces

    @classmethod
    def allocate(cls, capacity: int) -> "LongScratch":
        anchors = 2 * capacity + SPARE_ANCHORS
        tile_bases, tile_qualities = np.zeros((2, MAX_ROWS), np.uint8)
        return cls(
            runs=Run.zeros(2),
            votes=Votes(
                Bin.zeros(VOTE_SLOTS), np.empty(VOTE_SLOTS, np.int32), np.empty(FILTER_SLOTS, np.uint8)
            ),
            tile_bases=tile_bases,
            tile_qualities=tile_qualities,
            anchors=np.empty(anchors, np.int64),
            chain_scores=np.empty(anchors, np.int32),
            chain_links=np.empty(anchors, np.int32),
            chain_marks=np.empty(anchors, np.uint8),
            recent_anchors=np.empty(capacity + MIN_DIAGONAL_SLOTS, np.int32),
            order=np.empty(anchors, np.int64),
            digit_counts=np.empty(1 << RADIX_BITS, np.int32),
            word_places=np.empty(1 << WORD_SLOT_BITS, np.int32),
            pieces=np.zeros(2 * MAX_PARTS + 4, np.int64),
        )


def window_size(capacity: int) -> int:
    """Room for the reference bases under an alignment of a read of this length."""
    return 2 * capacity + 5 * MAX_CHAIN_GAP


def cigar_size(capacity: int) -> int:
    """Room for the CIGAR of a read of this length while it is made."""
    return 3 * capacity + MAX_ROWS
