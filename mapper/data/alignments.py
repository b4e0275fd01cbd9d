"""Finished alignments in memory: what mapping makes, and what the record writers take."""

from typing import Annotated

from mapper.data.adapters import NO_ADAPTERS, Adapters
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32, Int32s, Row, Table, UInt8, UInt32s

NONE = -1
MAX_MAPQ = 60

# A read's alignments form a list: its PRIMARY, then any SUPPLEMENTARY parts, then any SECONDARY
# alignments, which place the primary part elsewhere, best first. Without `-a`, those become the XA tag.
PRIMARY, SUPPLEMENTARY, SECONDARY = range(3)
# Why a read's tail is not genome. From the last on, it is an adapter, by its number.
POLY_G, OVERLAP_ONLY, FIRST_ADAPTER = 1, 2, 3


class Alignment(Row):
    """Rows start uninitialised. `add_path_row` makes each, and its caller sets `role`, `mapq` and XS."""

    next: Int32  # the read's next alignment, or NONE
    contig: Int32
    start: Int32  # on the contig, from 0
    end: Int32
    query_start: Int32  # the aligned bases, counted along the read as it was sequenced
    query_end: Int32
    cigar_start: Int32
    cigar_length: Int32
    md_start: Int32
    md_length: Int32
    edits: Int32  # NM
    score: Int32  # AS: a good match counts 1
    suboptimal_score: Int32  # XS: of the next best placement, or 0
    known_alleles: Int32  # YH: the panel's alleles that it was scored with
    role: UInt8
    reverse: UInt8
    mapq: UInt8


AlignmentTable = Annotated[Table, Alignment]


class Trim(Row):
    """How many bases at each end of a read, as sequenced, are not genome but primer, adapter or poly-G.

    The genome is bases[head : length - tail], which may be empty. No alignment reaches beyond it. Mapping
    sets the tail, and clipping primers may then raise both.
    """

    head: Int32
    tail: Int32
    cause: UInt8  # of a tail that mapping found, or 0
    is_past_mate: UInt8  # the tail starts where the mate does
    was_untrimmed: UInt8  # the genome has shown a tail to be false, so no other is looked for
    is_placed: UInt8  # of a fragment's first read: it has been mapped, and its tails have passed the check


Trims = Annotated[Table, Trim]


class Alignments(Bundle):
    primaries: Int32s  # (reads,) each read's first row, or NONE if it is unmapped
    proper: Bytes  # (reads,) whether the read and its mate form a proper pair
    trims: Trims  # (reads,) zeros for a read that is all genome
    rows: AlignmentTable
    cigars: UInt32s  # as in BAM, of M, I and D only: the clips follow from query_start and query_end
    mds: Bytes  # the text of MD tags
    row_count: Counter = 0
    cigar_count: Counter = 0
    md_count: Counter = 0
    adapters: Adapters = NO_ADAPTERS  # those that the trims name
