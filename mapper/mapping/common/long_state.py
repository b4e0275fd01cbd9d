"""The state that only long reads and split reads need: a query's chains, and one thread's scratch space."""

from typing import Annotated

import numpy as np

from index.seeds import MAX_DEPTH
from mapper.align.band import MAX_ROWS
from mapper.model.constants import (
    DENSE_END,
    MAX_CHAIN_GAP,
    MAX_CONTIG_GAP,
    MIN_SPACED_LENGTH,
    MIN_TILE_PROGRESS,
    SEED_SPACING,
)
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int16s,
    Int32,
    Int32s,
    Int64,
    Int64s,
    Row,
    Table,
    UInt8,
    inline,
)

MAX_WIDTH = 2 * MAX_ROWS  # of a band
MAX_CHAINS = 512
MAX_PARTS = 2000  # of one split read; each part's SA tag lists all others, so output grows as the square
SPARE_ANCHORS = 200_000  # a long read may have these, and two for each base
MIN_DIAGONAL_SLOTS = 1024
SECTION_BITS = 6  # chaining divides a read into sections of 64 bases
TIERS = 8  # of seeds, by their hits
MAX_INSERTIONS = 1 << 14  # in all alignments of one query; any further ones get no credit
MAX_WAYPOINTS = MAX_CONTIG_GAP // MIN_TILE_PROGRESS
RADIX_BITS = 10
MAX_UNIT = 500  # a longer unit of a concatemer has seeds enough in every copy
WORD_SLOT_BITS = 12


class Chain(Row):
    first: Int32  # in `Chains.anchors`, where its anchors lie with the last one first
    count: Int32
    evidence: Int32  # the greatest odds, as a score, that its alignment is native and not foreign
    credit: Int32  # what its long gaps are spared when it is compared with others: see `long.insertions`
    is_competitor: UInt8  # it is the best chain, or competes with it for the same bases
    is_aligned: UInt8
    is_partial: UInt8  # its alignment leaves much of the read unexplained


class Chains(Bundle):
    """A long read's chains. `Candidate.chain` is a row's number."""

    rows: Annotated[Table, Chain]
    anchors: Int64s
    outside_arrays: Int32s  # by section, the read's bases before it that are not in an array
    has_poor_patch: Counter = 0  # an alignment fits far worse between two anchors than elsewhere
    is_thinned: Counter = 0  # its anchors are those of `repeat_seeds`, which cover only some of the bases
    is_high_occurrence: Counter = 0  # nearly all of the read is a repeat with too many copies to anchor
    max_insertion: Counter = MAX_CHAIN_GAP  # less for the pieces of a concatemer
    is_local: Counter = 0  # only one interval was searched, so nothing is known of other loci
    common_seeds: Counter = 0  # those with many hits, even with their flanks
    tandem_seeds: Counter = 0  # those that lie in a tandem repeat of the reference

    @classmethod
    def allocate(cls, length: int) -> "Chains":
        anchors = np.empty(2 * length + SPARE_ANCHORS, np.int64)
        return cls(Chain.empty(MAX_CHAINS), anchors, np.empty((length >> SECTION_BITS) + 2, np.int32))


class Waypoint(Row):
    """The end of a tile that was aligned where a chain has no anchors."""

    anchor: Int64
    score: Int64  # of all tiles from the chain's last anchor to here


Waypoints = Annotated[Table, Waypoint]


class Insertion(Row):
    chain: Int32
    start: Int32  # in the read as it was sequenced
    end: Int32


class Compared(Bundle):
    """What is kept of a query's alignments, in order to compare them."""

    insertions: Annotated[Table, Insertion]
    base_scores: Int16s  # (capacity,) in the best alignment, or another for bases that it leaves out
    insertion_count: Counter = 0
    best_score: Counter = 0  # of those alignments, without credit
    unscored: Counter = 0  # the bases that have no score yet


class Run(Row):
    """Consecutive stretches of a long read's alignment, each between two anchors, with no Z-drop."""

    first: Int64  # anchors
    last: Int64
    score: Int64
    cigar_start: Int64  # in the path
    cigar_end: Int64
    last_match: Int64  # the length of its last operation
    first_row: Int64  # the read bases that it may be extended over
    end_row: Int64


class LongScratch(Bundle):
    runs: Annotated[Table, Run]  # the present one and the best
    compared: Compared
    ahead: Waypoints  # from one anchor toward the next
    behind: Waypoints  # and back from that
    seed_ranks: Int64s  # sort keys
    tier_ends: Int64s  # (TIERS,) where in the read the last seed of each tier ends
    leaders: Int32s  # anchors, by section
    tile_bases: Bytes  # a part of the read, rearranged
    tile_qualities: Bytes
    anchors: Int64s
    chain_scores: Int32s  # by anchor
    chain_links: Int32s
    chain_marks: Bytes
    recent_anchors: Int32s  # by diagonal
    order: Int64s  # anchors being sorted
    digit_counts: Int32s
    word_places: Int32s  # by hash, where a word lies in a unit
    pieces: Int64s  # the bounds of a split read's unaligned pieces

    @classmethod
    def allocate(cls, capacity: int) -> "LongScratch":
        anchors = 2 * capacity + SPARE_ANCHORS
        tile_bases, tile_qualities = np.zeros((2, MAX_ROWS), np.uint8)
        return cls(
            runs=Run.zeros(2),
            compared=Compared(Insertion.empty(MAX_INSERTIONS), np.empty(capacity, np.int16)),
            ahead=Waypoint.empty(MAX_WAYPOINTS),
            behind=Waypoint.empty(MAX_WAYPOINTS),
            seed_ranks=np.empty((MAX_DEPTH + 1) * capacity, np.int64),
            tier_ends=np.empty(TIERS, np.int64),
            leaders=np.empty((capacity >> SECTION_BITS) + 2, np.int32),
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


@inline
def chain_reach(length: int) -> int:
    """The greatest distance between two anchors of a chain, in the genome and in a read of this length."""
    return min(max(length // 2, MAX_CHAIN_GAP), MAX_CONTIG_GAP)


def most_spaced_seeds(length: int) -> int:
    """In the first round of a long read. They are set aside while all of its seeds are listed."""
    return length // SEED_SPACING + 2 * (DENSE_END + SEED_SPACING) if length >= MIN_SPACED_LENGTH else 0


def window_size(capacity: int) -> int:
    """Room for the reference bases under an alignment of a read of this length."""
    return 2 * capacity + 5 * MAX_CHAIN_GAP


def cigar_size(capacity: int) -> int:
    """Room for the CIGAR of a read of this length while it is made."""
    return 3 * capacity + MAX_ROWS
