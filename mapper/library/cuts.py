"""Cuts one alignment down to an interval of the reference, in place, and keeps the gaps at its edges.

    primer      >>>>>>>>>>
    reference   GTCATGCCAAAATC        One A is deleted. Left-aligned, the gap lies in the primer, but the read
    read        GTCATGCC-AAATC        has the whole primer, so the genome lacks that base. The gap slides out,
    cut                   A-TC        until an aligned base anchors it.

Offsets count from the alignment's start, along the reference.
"""

import numpy as np

from index.bases import copy_reversed
from index.genome import Genome, fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, compute_md_nm, kind_of, length_of
from mapper.data.alignments import Alignment, Alignments
from mapper.data.reads import SLACK, Read, Reads
from seedmap_runtime.jit import Bundle, Bytes, UInt32s, inline, routine

# What becomes of a gap at an edge: it is clipped, it slides out of the primer, or it stays in place.
DROP_GAPS, SLIDE_GAPS, KEEP_LONG_GAPS = range(3)
# Where another amplicon shows the same gap, a caller should see both in one place. But only reads with the
# gap then reach there, which inflates its share. So gaps of 1 or 2 bases, the usual errors, still slide.
LONG_GAP = 3
# An alignment is noisy if it has this many gaps, and one in so many bases. Judged: Illumina and HiFi reads
# have fewer, and Nanopore reads more. There a short gap is likely an error, and no primer base may anchor it.
NOISY_GAPS, NOISY_SPACING = 3, 300


class CutContext(Bundle):
    """Mapped reads, and the room to cut any of their alignments."""

    genome: Genome
    reads: Reads
    placed: Alignments
    bases: Bytes  # (longest read + 2 * SLACK,) scratch
    window: Bytes  # (longest span + 2 * SLACK,) scratch

    @classmethod
    def of(cls, genome: Genome, reads: Reads, placed: Alignments) -> "CutContext":
        rows = placed.rows[: placed.row_count]
        sizes = reads.rows["length"].max(initial=0), (rows["end"] - rows["start"]).max(initial=0)
        return cls(genome, reads, placed, *(np.empty(size + 2 * SLACK, np.uint8) for size in sizes))


@inline
def _cigar_of(context: CutContext, row: Alignment) -> UInt32s:
    return context.placed.cigars[row.cigar_start : row.cigar_start + row.cigar_length]


@routine
def cut_row(context: CutContext, read: Read, row: Alignment, start: int, end: int, gaps: int) -> bool:
    """Clips what lies outside `start` to `end`. False if that is all, which leaves the row invalid."""
    if start <= row.start and row.end <= end:
        return True
    if max(start, row.start) >= min(end, row.end):
        return False
    bases, reference = _load(context, read, row)
    cigar, aligned = _cigar_of(context, row), row.query_end - row.query_start
    count, read_end, span = _cut_right(cigar, end - row.start, gaps)
    first, read_start, skipped = _cut_left(cigar[:count], start - row.start, bases, reference, gaps)
    if first == count or row.start + skipped >= end:
        return False
    before, after = read_start, aligned - read_end
    row.query_start += after if row.reverse else before
    row.query_end -= before if row.reverse else after
    row.start, row.end = row.start + skipped, row.start + span
    row.cigar_start, row.cigar_length = row.cigar_start + first, count - first
    md = context.placed.mds[row.md_start : row.md_start + row.md_length]  # the new one is no longer
    row.md_length, row.edits = compute_md_nm(cigar[first:count], bases[read_start:], reference[skipped:], md)
    return True


@inline
def _load(context: CutContext, read: Read, row: Alignment) -> tuple[Bytes, Bytes]:
    """The read's bases and the reference's, both from the alignment's start, with a vector to spare."""
    origin = context.genome.starts[row.contig]
    fetch(context.genome, row.contig, origin + row.start, origin + row.end, False, context.window)
    bases = context.reads.bases[read.start + row.query_start :]
    if not row.reverse:
        return bases, context.window
    copy_reversed(bases[: row.query_end - row.query_start], context.bases, True)
    return context.bases, context.window


@routine
def _cut_right(cigar: UInt32s, edge: int, gaps: int) -> tuple[int, int, int]:
    """Ends the CIGAR at `edge`. Returns the operations, read bases and reference bases that are left.

    A gap that ends at the edge keeps one base beyond it as its anchor.
    """
    in_read = in_reference = count = read_end = span = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            kept = min(length, edge - in_reference + int(in_reference == edge and gaps != DROP_GAPS))
            if kept <= 0:
                break
            cigar[number] = kept << 4 | MATCH
            count, read_end, span = number + 1, in_read + kept, in_reference + kept
            if span > edge:
                break
        in_read += length if kind != DELETION else 0
        in_reference += length if kind != INSERTION else 0
    return count, read_end, span


@routine
def _cut_left(cigar: UInt32s, edge: int, bases: Bytes, reference: Bytes, gaps: int) -> tuple[int, int, int]:
    """Starts the CIGAR at `edge`. Returns the operations, read bases and reference bases that come before."""
    in_read = in_reference = gap_in_read = gap_in_reference = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind != MATCH:
            gap_in_read, gap_in_reference = in_read, in_reference
        elif in_reference + length > edge:
            if number >= 2 and gaps != DROP_GAPS and kind_of(cigar[number - 2]) == MATCH:
                ours, theirs = bases[gap_in_read:], reference[gap_in_reference:]
                slide = _slide(cigar[number - 1], length, edge - gap_in_reference, ours, theirs, gaps)
                is_doubtful = length_of(cigar[number - 1]) < LONG_GAP and _is_noisy(cigar)
                if slide >= 0 and (gap_in_reference + slide > edge or not is_doubtful):
                    cigar[number - 2], cigar[number] = 1 << 4 | MATCH, length - slide << 4 | MATCH
                    return number - 2, gap_in_read + slide - 1, gap_in_reference + slide - 1
            clipped = max(edge - in_reference, 0)
            cigar[number] = length - clipped << 4 | MATCH
            return number, in_read + clipped, in_reference + clipped
        in_read += length if kind != DELETION else 0
        in_reference += length if kind != INSERTION else 0
    return len(cigar), in_read, in_reference


@routine
def _is_noisy(cigar: UInt32s) -> bool:
    aligned = 0
    for number in range(len(cigar)):
        aligned += length_of(cigar[number]) if kind_of(cigar[number]) == MATCH else 0
    return len(cigar) // 2 >= max(NOISY_GAPS, aligned // NOISY_SPACING)


@routine
def _slide(gap: int, following: int, depth: int, bases: Bytes, reference: Bytes, gaps: int) -> int:
    """How far right to move a gap that starts `depth` bases before the edge. -1 if it is the primer's own.

    following: the length of the match after it. `bases` and `reference` start where the gap does.
    """
    after_read = length_of(gap) if kind_of(gap) == INSERTION else 0
    after_reference = length_of(gap) - after_read
    slide = 0
    while slide <= depth and slide < following - 1:
        if (
            bases[slide] != bases[slide + after_read]
            or reference[slide] != reference[slide + after_reference]
        ):
            break
        slide += 1
    if slide < depth:
        return -1
    return 0 if gaps == KEEP_LONG_GAPS and length_of(gap) >= LONG_GAP else slide


@routine
def position_at(context: CutContext, row: Alignment, offset: int, is_end: bool) -> int:
    """Where to cut, so that the alignment starts, or ends, no further out than so many of its read bases."""
    cigar, position = _cigar_of(context, row), row.start
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind != DELETION and offset < length + int(is_end):
            return position + (offset if kind == MATCH else 0)
        offset -= length if kind != DELETION else 0
        position += length if kind != INSERTION else 0
    return position
