"""Checks each short read's tail against where it was placed, and marks the reads that must be mapped again.

A tail that matches the genome is untrimmed: a G tract, or a transposon that is like an adapter. A missed
tail is trimmed: one beyond the mate's first base, or a few bases of adapter where the genome has others.
"""

from index.genome import Genome, circumference, fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.data.adapter_limits import MIN_ADAPTER
from mapper.data.adapters import adapter_bases
from mapper.data.alignments import (
    FIRST_ADAPTER,
    MAX_MAPQ,
    NONE,
    POLY_G,
    PRIMARY,
    SECONDARY,
    Alignment,
    Alignments,
)
from mapper.data.reads import FIRST, SINGLE
from mapper.library.tails import (
    BASE_G,
    MIN_OVERLAP,
    MIN_POLY_G,
    TailContext,
    base_score,
    best_adapter,
    insert_end,
    search_adapters,
    short_reads_from,
    trim_at_mate,
)
from mapper.model.constants import CONFIDENT_MAPQ
from mapper.model.inserts import NO_SIZE, pair_size
from mapper.model.scoring import GOOD_MATCH, PHRED
from seedmap_runtime.jit import inline, kernel, routine

# Derived, to take a base from fewer than 1 in 10,000 reads that have no adapter. By so much an adapter must
# fit better than the genome: one good mismatch for four bases of one in the library, and else nearly two.
PRESENT_LEAD, MIN_PRESENT_TAIL = 25 * PHRED, 4
OTHER_LEAD = 45 * PHRED
# Judged.
GENOME_LEAD = 6 * GOOD_MATCH  # by so much the genome must fit better, for a tail beyond the mate's first base
MIN_G_TRACT = 8 * GOOD_MATCH  # what a poly-G tail must gain on the genome to be part of it
SURE_ADAPTER = 17 * GOOD_MATCH  # a read that maps nowhere loses no tail with a lower score
MAX_STRAY = 8  # bases between the end of an alignment and its read's tail
IMPURE_SHARE = 0.1  # of other bases; such a tail may be a G-rich repeat


@kernel
def check_tails(genome: Genome, context: TailContext) -> int:
    """Of the fragments that have just been mapped. Returns how many are to be mapped again."""
    rows, trims, count = context.reads.rows, context.placed.trims, 0
    for first in range(len(rows)):
        if trims[first].is_placed:
            continue
        has_changed = False
        for number in range(first, first + short_reads_from(context.reads, first)):
            has_changed |= trims[number].was_untrimmed == 0 and _check_tail(genome, context, number)
        trims[first].is_placed, count = not has_changed, count + int(has_changed)
    return count


@inline
def _check_tail(genome: Genome, context: TailContext, number: int) -> bool:
    """Returns whether it changed, so that the read must be mapped again."""
    trim, row = context.placed.trims[number], _last_part(context.placed, number)
    before = trim.tail
    if trim.tail:
        kept = (
            _true_tail(genome, context, number, context.placed.rows[row])
            if row != NONE
            else _unplaced_tail(context, number)
        )
        trim.tail, trim.cause, trim.was_untrimmed = kept, trim.cause if kept else 0, kept != before
    if not trim.was_untrimmed and (trim.tail == 0 or trim.cause == POLY_G):
        _look_for_tail(genome, context, number, row)
    if trim.tail > before and trim.is_past_mate and row != NONE:
        return not _ends_surely_at(context.placed.rows[row], insert_end(context, number))
    return trim.tail != before


@inline
def _ends_surely_at(row: Alignment, end: int) -> bool:
    """Whether it is the read's only alignment, and is already what mapping without the tail would give."""
    return row.role == PRIMARY and row.next == NONE and row.query_end == end and row.mapq == MAX_MAPQ


@inline
def _last_part(placed: Alignments, number: int) -> int:
    """The row that reaches furthest along the read, or NONE."""
    last = row = placed.primaries[number]
    while row != NONE and placed.rows[row].role != SECONDARY:
        last = row if placed.rows[row].query_end > placed.rows[last].query_end else last
        row = placed.rows[row].next
    return last


@routine
def _true_tail(genome: Genome, context: TailContext, number: int, row: Alignment) -> int:
    """How much of the read's tail stays one."""
    trim, at = context.placed.trims[number], insert_end(context, number)
    if at - row.query_end > MAX_STRAY:
        return trim.tail
    if trim.cause != POLY_G:
        return trim.tail if _is_adapter(genome, context, number, row, at, trim.is_past_mate != 0) else 0
    _, gain, end = _genome_score(genome, context, number, row, at)
    rest = context.reads.rows[number].length - end
    return trim.tail if gain < MIN_G_TRACT else rest * int(rest >= MIN_POLY_G)


@routine
def _unplaced_tail(context: TailContext, number: int) -> int:
    """Of a read that maps nowhere. A doubtful tail is untrimmed, in case the whole read maps."""
    trim, read, at = context.placed.trims[number], context.reads.rows[number], insert_end(context, number)
    if trim.cause != POLY_G:
        adapter, score = best_adapter(context, number, at, False)
        needed = min(SURE_ADAPTER, (context.placed.adapters.lengths[adapter] - 1) * GOOD_MATCH)
        return trim.tail * int(trim.is_past_mate != 0 or score >= needed)
    others = 0
    for offset in range(read.start + at, read.start + read.length):
        others += int(context.reads.bases[offset] != BASE_G)
    return trim.tail * int(others < IMPURE_SHARE * trim.tail)


@routine
def _is_adapter(
    genome: Genome, context: TailContext, number: int, row: Alignment, at: int, is_past_mate: bool
) -> bool:
    """Whether the read's bases from `at` on are adapter, and not the genome beyond `row`."""
    adapters, tail = context.placed.adapters, context.reads.rows[number].length - at
    (adapter, score), as_genome = (
        best_adapter(context, number, at, False),
        _genome_score(genome, context, number, row, at)[0],
    )
    if is_past_mate:
        return as_genome - max(score, 0) < (GENOME_LEAD if adapters.present_count or score > 0 else 0)
    is_likely = adapters.is_present[adapter] != 0 and tail >= MIN_PRESENT_TAIL
    return score > 0 and score - as_genome >= (PRESENT_LEAD if is_likely else OTHER_LEAD)


@routine
def _look_for_tail(genome: Genome, context: TailContext, number: int, row: int) -> None:
    end = insert_end(context, number)
    if row == NONE:
        search_adapters(context, number, False)
        return
    part, size = context.placed.rows[row], _size_by_mate(genome, context, number, row)
    if size == NO_SIZE:
        is_clipped = end - part.query_end >= MIN_ADAPTER
        if not (is_clipped and search_adapters(context, number, False)) and (
            part.edits or part.query_end < end
        ):
            _find_short_adapter(genome, context, number, part)
        return
    is_past_mate = MIN_OVERLAP <= size < end and part.mapq >= CONFIDENT_MAPQ  # misplaced mates overlap too
    if is_past_mate and _is_adapter(genome, context, number, part, size, True):
        trim_at_mate(context, number, size)


@inline
def _size_by_mate(genome: Genome, context: TailContext, number: int, row: int) -> int:
    """The read's offset after the base that faces its mate's first. NO_SIZE unless they face each other."""
    placed, read = context.placed, context.reads.rows[number]
    mate = NONE if read.mate == SINGLE else placed.primaries[number + (1 if read.mate == FIRST else -1)]
    if mate == NONE or not placed.proper[number] or row != placed.primaries[number]:
        return NO_SIZE
    own, other = placed.rows[row], placed.rows[mate]
    span = pair_size(own, other, circumference(genome, own.contig)) + other.query_start
    if span <= 0:
        return NO_SIZE
    if span >= own.end - own.start:
        return own.query_end + span - (own.end - own.start)
    return own.query_start + _walk(placed, own, span, False)


@inline
def _find_short_adapter(genome: Genome, context: TailContext, number: int, row: Alignment) -> None:
    """One that the read ends in before there is enough of it to be sure by its bases."""
    trim, length = context.placed.trims[number], context.reads.rows[number].length
    if trim.tail or length - row.query_end > 2 * MIN_ADAPTER or not context.placed.adapters.present_count:
        return
    for at in range(max(length - 2 * MIN_ADAPTER, row.query_start + 1), length - 1):
        if _starts_like_adapter(context, number, at) and _is_adapter(genome, context, number, row, at, False):
            adapter, score = best_adapter(context, number, at, True)
            if 2 * score >= (length - at) * GOOD_MATCH:
                trim.tail, trim.cause = length - at, FIRST_ADAPTER + adapter
                return


@inline
def _starts_like_adapter(context: TailContext, number: int, at: int) -> bool:
    """A quick test: whether two of the next three bases, or both of two, are those of one in the library."""
    adapters, read = context.placed.adapters, context.reads.rows[number]
    for adapter in range(len(adapters.lengths)):
        matches = 0
        for offset in range(min(read.length - at, 3) * adapters.is_present[adapter]):
            matches += int(
                context.reads.bases[read.start + at + offset] == adapter_bases(adapters, adapter)[offset]
            )
        if matches >= 2:
            return True
    return False


@routine
def _walk(placed: Alignments, row: Alignment, count: int, along_read: bool) -> int:
    """From the alignment's 5' end: the reference bases under `count` of the read's, or the reverse."""
    passed = other = 0
    for step in range(row.cigar_length):
        operation = placed.cigars[row.cigar_start + (row.cigar_length - 1 - step if row.reverse else step)]
        kind, length = kind_of(operation), length_of(operation)
        is_counted = kind == MATCH or kind == (INSERTION if along_read else DELETION)
        if is_counted and passed + length >= count:
            return other + (count - passed) * int(kind == MATCH)
        passed, other = (
            passed + length * int(is_counted),
            other + length * int(kind == MATCH or not is_counted),
        )
    return other + count - passed


@routine
def _genome_score(
    genome: Genome, context: TailContext, number: int, row: Alignment, at: int
) -> tuple[int, int, int]:
    """Extends from offset `at` without gaps.

    Returns the best score with the cost of a clip; then the best without that cost, and where that one ends.
    """
    read, origin = context.reads.rows[number], genome.starts[row.contig]
    passed, count = _walk(context.placed, row, at - row.query_start, True), read.length - at
    start = origin + (row.end - passed - count if row.reverse else row.start + passed)
    target = fetch(genome, row.contig, start, start + count, row.reverse != 0, context.scratch)
    score, peak, end = 0, 0, at
    for offset in range(count):
        score += (
            base_score(context, read, at + offset, target[offset]) if target[offset] else -context.scores.clip
        )
        if score > peak:
            peak, end = score, at + offset + 1
        if score < peak - context.scores.x_drop:
            break
    return max(score, peak - context.scores.clip), peak, end
