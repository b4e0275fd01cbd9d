"""Writes an alignment across the origin of a circular contig as one row for each side.

Until then it is one row that ends beyond its contig, since `index.genome.fetch` reads on around a circle. The
sides keep the whole alignment's score and MAPQ. The longer keeps its role, and the other is supplementary.
Of a secondary alignment only the longer is kept.
"""

from index.genome import circumference
from mapper.data.alignments import NONE, SECONDARY, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Read
from mapper.library.cuts import DROP_GAPS, CutContext, cut_row
from seedmap_runtime.jit import inline, kernel, routine
from seedmap_runtime.jit.scalars import copy


@kernel
def split_at_origins(context: CutContext, five_prime_primary: bool) -> None:
    """Out of room, it leaves `row_count` above the rows."""
    placed = context.placed
    for number in range(len(context.reads.rows)):
        row = placed.primaries[number]
        while row != NONE and placed.row_count <= len(placed.rows):
            following, length = placed.rows[row].next, circumference(context.genome, placed.rows[row].contig)
            if 0 < length < placed.rows[row].end:
                _split(context, context.reads.rows[number], row, length, five_prime_primary)
            row = following


@routine
def _split(context: CutContext, read: Read, row: int, length: int, five_prime_primary: bool) -> None:
    """Adds a row for each turn, then moves the one that should come first into `row`."""
    placed, whole, first = context.placed, context.placed.rows[row], context.placed.row_count
    for start in range(0, whole.end, length):
        if not _copy_row(placed, row):
            return
        part = placed.rows[placed.row_count - 1]
        part.start, part.end = part.start - start, part.end - start
        placed.row_count -= int(not cut_row(context, read, part, 0, length, DROP_GAPS))
    best = first
    for number in range(first + 1, placed.row_count):
        best = number if _outranks(placed.rows[number], placed.rows[best], five_prime_primary) else best
    placed.rows[row] = placed.rows[best]
    for number in range(first, placed.row_count if whole.role != SECONDARY else first):
        if number != best:
            placed.rows[number].role, placed.rows[number].next = SUPPLEMENTARY, whole.next
            whole.next = number


@inline
def _outranks(part: Alignment, other: Alignment, five_prime_primary: bool) -> bool:
    if five_prime_primary:
        return part.query_start < other.query_start
    return part.query_end - part.query_start > other.query_end - other.query_start


@inline
def _copy_row(placed: Alignments, row: int) -> bool:
    """Appends a copy with a CIGAR and an MD of its own. Returns whether there was room."""
    old = placed.rows[row]
    cigar_end, md_end = placed.cigar_count + old.cigar_length, placed.md_count + old.md_length
    if placed.row_count == len(placed.rows) or cigar_end > len(placed.cigars) or md_end > len(placed.mds):
        placed.row_count = len(placed.rows) + 1
        return False
    copy(
        placed.cigars, placed.cigar_count, placed.cigars[old.cigar_start : old.cigar_start + old.cigar_length]
    )
    copy(placed.mds, placed.md_count, placed.mds[old.md_start : old.md_start + old.md_length])
    placed.rows[placed.row_count] = old
    new = placed.rows[placed.row_count]
    new.cigar_start, new.md_start = placed.cigar_count, placed.md_count
    placed.row_count, placed.cigar_count, placed.md_count = placed.row_count + 1, cigar_end, md_end
    return True
