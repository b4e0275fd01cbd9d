"""Soft-clips primers from a chunk's alignments, between mapping and encoding.

Mates that face each other within an amplicon are one template. Any other read, or part of a split read, is
judged alone. `primer_sites` finds a template's primers, and `cuts` takes them off each alignment.
"""

from collections.abc import Sequence

from index.genome import Reference
from mapper.data.alignments import NONE, PRIMARY, SECONDARY, Alignment, Alignments, Trim
from mapper.data.reads import FIRST, SECOND, Read, Reads
from mapper.io.output.batch import clips_of
from mapper.library.cuts import DROP_GAPS, KEEP_LONG_GAPS, SLIDE_GAPS, CutContext, cut_row, position_at
from mapper.library.primer_scheme import Amplicon
from mapper.library.primer_sites import (
    CONTIG_SHIFT,
    OPEN,
    ORIGIN,
    TERMINAL,
    End,
    Scheme,
    is_within_amplicon,
    primer_edges,
)
from seedmap_runtime.jit import inline, kernel, routine

# A read with so many clipped bases at its 3' end has run beyond its molecule. Judged: mismatches near a
# read's end make shorter clips.
MIN_OVERRUN = 8

Edges = tuple[int, int, bool]  # as `primer_edges` gives them


class PrimerClipper:
    """Thread-safe."""

    def __init__(self, amplicons: Sequence[Amplicon], reference: Reference) -> None:
        self._genome = reference.genome
        self._scheme = Scheme.of(amplicons, dict(zip(reference.names, reference.lengths.tolist())))
        clip_primers.load()

    def clip(self, reads: Reads, placed: Alignments) -> None:
        clip_primers(self._scheme, CutContext.of(self._genome, reads, placed))


@kernel
def clip_primers(scheme: Scheme, context: CutContext) -> None:
    placed = context.placed
    for number in range(len(context.reads.rows)):
        mate = context.reads.rows[number].mate
        if mate == SECOND:
            continue
        is_joint, edges = _pair_edges(scheme, context, number) if mate == FIRST else (False, (0, 0, False))
        last = number + int(mate == FIRST)
        for own in range(number, last + 1):
            primary = placed.primaries[own]
            if primary != NONE:
                _clip_read(scheme, context, own, is_joint, edges)
            if placed.primaries[own] != primary:
                placed.proper[number] = placed.proper[last] = 0


@routine
def _pair_edges(scheme: Scheme, context: CutContext, number: int) -> tuple[bool, Edges]:
    """Whether read `number` and its mate are one template, and if so, its primers."""
    primaries, rows = context.placed.primaries, context.placed.rows
    if primaries[number] == NONE or primaries[number + 1] == NONE:
        return False, (0, 0, False)
    is_swapped = int(rows[primaries[number]].reverse)
    first, second = number + is_swapped, number + 1 - is_swapped
    forward, backward = rows[primaries[first]], rows[primaries[second]]
    if forward.reverse or not backward.reverse or forward.contig != backward.contig:
        return False, (0, 0, False)
    left, right = _ends(context, first, forward)[0], _ends(context, second, backward)[1]
    if forward.start >= backward.end or not is_within_amplicon(scheme, left, right):
        return False, (0, 0, False)
    # One mate may read on where the other was trimmed.
    offset = forward.contig << CONTIG_SHIFT
    left = left[0], min(left[1], offset + backward.start), left[2]
    right = right[0], min(right[1], -offset - forward.end), right[2]
    return True, primer_edges(scheme, left, right)


@routine
def _ends(context: CutContext, number: int, row: Alignment) -> tuple[End, End]:
    """The left and the right end of one alignment of read `number`."""
    before, after = clips_of(context.reads.rows[number], row)
    offset, starts = row.contig << CONTIG_SHIFT, context.genome.starts
    left, right = offset + row.start, -offset - row.end
    is_at_contig_end = row.end == starts[row.contig + 1] - starts[row.contig]
    return (
        (left, left - before, _kind_of_end(before, row.reverse == 0, row.start == 0)),
        (right, right - after, _kind_of_end(after, row.reverse != 0, is_at_contig_end)),
    )


@inline
def _kind_of_end(clipped: int, is_five_prime: bool, is_contig_end: bool) -> int:
    if clipped and is_contig_end:
        return ORIGIN
    return TERMINAL if is_five_prime or clipped >= MIN_OVERRUN else OPEN


@routine
def _clip_read(scheme: Scheme, context: CutContext, number: int, is_joint: bool, pair_edges: Edges) -> None:
    """Clips each part of a mapped read, and narrows its genome by the primers of the outermost parts."""
    placed, read = context.placed, context.reads.rows[number]
    first, last = _aligned_range(placed, number, read.length)
    head = tail = 0
    before, row = NONE, placed.primaries[number]
    while row != NONE and placed.rows[row].role != SECONDARY:
        part, edges = placed.rows[row], pair_edges
        if not (is_joint and part.role == PRIMARY):
            left, right = _ends(context, number, part)
            edges = primer_edges(scheme, left, right)
        is_first, is_last = part.query_start == first, part.query_end == last
        remains, own_head, own_tail = _clip_part(context, read, part, edges)
        head = max(head, own_head) if is_first else head
        tail = max(tail, own_tail) if is_last and (remains or not is_first) else tail
        before, row = row if remains else _unlink(placed, number, before, row), part.next
    if before == NONE:
        placed.primaries[number] = NONE
    else:
        placed.rows[placed.primaries[number]].role = PRIMARY
    _narrow(placed, number, read.length, head, tail)
    while before != NONE and row != NONE:
        remains = _clip_secondary(context, read, placed.rows[row], placed.trims[number])
        before, row = row if remains else _unlink(placed, number, before, row), placed.rows[row].next


@routine
def _aligned_range(placed: Alignments, number: int, length: int) -> tuple[int, int]:
    """From the first base that a part of the read aligns, to the last."""
    first, last, row = length, 0, placed.primaries[number]
    while row != NONE and placed.rows[row].role != SECONDARY:
        first, last = min(first, placed.rows[row].query_start), max(last, placed.rows[row].query_end)
        row = placed.rows[row].next
    return first, last


@inline
def _unlink(placed: Alignments, number: int, before: int, row: int) -> int:
    """Takes a row out of its read's list. Returns the row before it, which may be NONE."""
    if before == NONE:
        placed.primaries[number] = placed.rows[row].next
    else:
        placed.rows[before].next = placed.rows[row].next
    return before


@routine
def _clip_part(context: CutContext, read: Read, part: Alignment, edges: Edges) -> tuple[bool, int, int]:
    """Whether any of the part is left, and how many bases at the read's head and tail are not its genome."""
    offset = part.contig << CONTIG_SHIFT
    start, end = (
        max(edges[0], offset - read.length) - offset,
        -max(edges[1] + offset, -part.end - read.length),
    )
    # Clipped bases between the alignment and a primer may still be genome.
    spare_before, spare_after = max(part.start - start, 0), max(end - part.end, 0)
    if not cut_row(context, read, part, start, end, KEEP_LONG_GAPS if edges[2] else SLIDE_GAPS):
        return False, part.query_end, read.length - part.query_start
    before, after = clips_of(read, part)
    before, after = max(before - spare_before, 0), max(after - spare_after, 0)
    return True, after if part.reverse else before, before if part.reverse else after


@inline
def _narrow(placed: Alignments, number: int, length: int, head: int, tail: int) -> None:
    """Raises the read's trims to `head` and `tail`, as far as its parts allow."""
    (first, last), trim = _aligned_range(placed, number, length), placed.trims[number]
    trim.head = max(trim.head, min(head, first, length - trim.tail))
    trim.tail = max(trim.tail, min(tail, length - last, length - trim.head))


@routine
def _clip_secondary(context: CutContext, read: Read, row: Alignment, trim: Trim) -> bool:
    """Cuts another placement down to the read's genome. Returns whether any of it is left."""
    head, tail = max(trim.head - row.query_start, 0), max(row.query_end - read.length + trim.tail, 0)
    before, after = (tail, head) if row.reverse else (head, tail)
    aligned = row.query_end - row.query_start
    if before + after >= aligned:
        return False
    start, end = position_at(context, row, before, False), position_at(context, row, aligned - after, True)
    return cut_row(context, read, row, start, end, DROP_GAPS)
