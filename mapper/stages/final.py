"""The final alignment of a candidate, on the genome's forward strand, and its row in the output."""

from index.bases import copy_reversed
from index.genome import fetch
from index.jit import Bytes, UInt32s, inline, routine
from index.jit.scalars import copy
from index.jit.vectors import VECTOR_BYTES
from mapper.align.cigars import MATCH, append, describe, left_align
from mapper.align.profile import perfect_score
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.alignments import NONE, Alignments
from mapper.scoring import GOOD_MATCH, Scores, gap_cost
from mapper.stages.state import Candidate, Context, Query, scores_for

NARROW_MARGIN = 15  # diagonals on each side of a candidate that looks whole
MD_SPARE = 16


@routine
def finish(context: Context, query: Query, number: int, out: Alignments) -> int:
    """Aligns a candidate and adds a row for it, which is linked to no read yet. Returns it, or NONE."""
    candidate = query.candidates[number]
    letters, grades = _on_forward_strand(context, query, candidate.diagonal < 0)
    origin = _align(context, query, candidate, letters, grades)
    if origin == NO_ALIGNMENT:
        return NONE
    band, length, scores = context.scratch.band, query.profile.length, scores_for(context, query)
    clips = int(band.read_start > 0) + int(band.read_end < length)
    score = as_matches(band.score + clips * scores.clip)
    if score < context.rules.min_score:
        return NONE
    start, end = origin + band.target_start, origin + band.target_end
    row = _add_row(
        context,
        out,
        candidate.contig,
        start,
        end,
        band.cigar[: band.cigar_length],
        letters[band.read_start :],
    )
    if row != NONE:
        added, reverse = out.rows[row], candidate.diagonal < 0
        added.query_start = query.offset + (length - band.read_end if reverse else band.read_start)
        added.query_end = added.query_start + band.read_end - band.read_start
        added.reverse, added.score = reverse, score
    return row


NO_ALIGNMENT = -(1 << 62)


@inline
def as_matches(score: int) -> int:
    """On the scale of AS and XS."""
    return max(score + GOOD_MATCH // 2, 0) // GOOD_MATCH


@inline
def _on_forward_strand(context: Context, query: Query, reverse: bool) -> tuple[Bytes, Bytes]:
    profile, scratch = query.profile, context.scratch
    if not reverse:
        return profile.letters, profile.grades
    copy_reversed(profile.letters[: profile.length], scratch.letters, True)
    copy_reversed(profile.grades[: profile.length], scratch.grades, False)
    return scratch.letters, scratch.grades


@inline
def _longest_gap(scores: Scores, budget: int) -> int:
    return max(
        (budget - scores.gap_open) // scores.gap_extend, (budget - scores.long_open) // scores.long_extend, 0
    )


@routine
def _align(context: Context, query: Query, candidate: Candidate, letters: Bytes, grades: Bytes) -> int:
    """Leaves the alignment in `scratch.band`. Returns the position that its target starts at."""
    band, rules, scores, length = (
        context.scratch.band,
        context.rules,
        scores_for(context, query),
        query.profile.length,
    )
    low = min(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    high = max(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    start, end = candidate.start, candidate.end
    if candidate.diagonal < 0:
        low, high, start, end = -high - length, -low - length, length - end, length - start
    loss = perfect_score(query.profile, 0, length) - candidate.score
    forced = rules.end_to_end and end - start < length
    if loss < gap_cost(scores, 1) and end - start == length and rules.shortcuts:
        # Even a perfect alignment with one gap would score less.
        band.score, band.cigar_length = candidate.score, append(band.cigar, 0, MATCH, length)
        band.read_start, band.read_end, band.target_start, band.target_end = 0, length, 0, length
        return low
    margin = rules.band
    if rules.shortcuts and not forced:
        margin = min(_longest_gap(scores, loss), margin if candidate.doubtful else NARROW_MARGIN, margin)
    band.width = width_for(high - low + 1 + 2 * margin)
    band.first_lane = band.last_lane = WHOLE if rules.end_to_end else FREE
    origin = (low + high - band.width) // 2 + 1
    target = fetch(
        context.genome, candidate.contig, origin, origin + length + band.width, False, context.scratch.window
    )
    return origin if align(band, scores, letters[:length], grades[:length], target) else NO_ALIGNMENT


@routine
def _add_row(
    context: Context, out: Alignments, contig: int, start: int, end: int, cigar: UInt32s, letters: Bytes
) -> int:
    """Left-aligns the CIGAR and derives NM and MD. Out of room, it only counts what it would have needed."""
    md_room = 2 * (end - start + len(cigar)) + MD_SPARE
    number, cigar_start, md_start = out.row_count, out.cigar_count, out.md_count
    out.row_count = number + 1
    if (
        number >= len(out.rows)
        or cigar_start + len(cigar) > len(out.cigars)
        or md_start + md_room > len(out.mds)
    ):
        out.row_count = max(out.row_count, len(out.rows) + 1)
        return NONE
    fetch(context.genome, contig, start, end, False, context.scratch.window)
    reference = context.scratch.window[: end - start + VECTOR_BYTES]
    if len(cigar) > 1:
        cigar = cigar[: left_align(cigar, letters, reference)]
    copy(out.cigars, cigar_start, cigar)
    row, contig_start = out.rows[number], context.genome.starts[contig]
    row.md_length, row.edits = describe(cigar, letters, reference, out.mds[md_start:])
    row.next, row.contig, row.start, row.end = NONE, contig, start - contig_start, end - contig_start
    row.cigar_start, row.cigar_length, row.md_start = cigar_start, len(cigar), md_start
    out.cigar_count, out.md_count = cigar_start + len(cigar), md_start + row.md_length
    return number
