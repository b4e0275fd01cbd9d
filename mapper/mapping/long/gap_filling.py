"""Aligns a long read along its chain: in a band between anchors, and by extension beyond the outer ones.

Each stretch of alignment starts with the anchor that the last one ended with.
"""

from mapper.align.cigars import MATCH, append, length_of, reverse_operations
from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE, Alignments
from mapper.mapping.common.long_state import Run
from mapper.mapping.common.path import begin_path
from mapper.mapping.common.rows import add_path_row
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Path, Query, forward_interval
from mapper.mapping.common.trimming import trim_path
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position
from mapper.mapping.long.end_gaps import without_end_gaps
from mapper.mapping.long.extension import extend_by_tiles, max_span
from mapper.mapping.long.fill_anchors import (
    band_margin,
    forward_anchors,
    last_exact_anchor,
    next_fill_anchor,
    shared_distance,
)
from mapper.mapping.long.stretches import fill_stretch, gap_price
from mapper.mapping.long.waypoints import with_waypoints
from mapper.model.constants import (
    FILL_STEP,
    MAX_CHAIN_GAP,
    MAX_CONTIG_GAP,
    POOR_FILL_LOSS,
    SHORT_FILL_STEP,
    TILE_ROWS,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import copy


@routine
def add_long_row(context: Context, query: Query, number: int, out: Alignments) -> int:
    """Aligns a candidate and adds a row for it, which is linked to no read yet. Returns it, or NONE."""
    is_ready = query.aligned == number == query.chosen and context.scratch.path.read == query.read
    if is_ready or align_chain(context, query, number):
        return add_path_row(context, query, query.candidates[number], out)
    return NONE


@routine
def align_chain(context: Context, query: Query, number: int) -> bool:
    """Leaves a candidate's alignment in `scratch.path`. Returns whether there is one."""
    begin_path(context, query, query.candidates[number])
    found = _fill_and_extend(context, query, query.candidates[number])
    query.aligned = number if found else NONE
    return found


@inline
def _fill_and_extend(context: Context, query: Query, candidate: Candidate) -> bool:
    path, length = context.scratch.path, query.profile.length
    run = _best_run_without_end_gaps(context, query, candidate)
    # Later stretches may have lengthened its last match.
    append(path.cigar[run.cigar_end - 1 :], 0, MATCH, run.last_match)
    copy(path.cigar, 0, path.cigar[run.cigar_start : run.cigar_end])
    path.cigar_length, path.score = run.cigar_end - run.cigar_start, run.score
    path.read_start, path.start = anchor_offset(run.first), anchor_position(run.first)
    path.read_end, path.end = anchor_offset(run.last) + 1, anchor_position(run.last) + 1
    for backward in (False, True):
        extend_by_tiles(context, length, run.first_row if backward else run.end_row, backward)
        reverse_operations(path.cigar[: path.cigar_length])
    for side in range(0 if context.settings.end_to_end else 2):
        trim_path(context, context.long_scores, 0, side == 0)
    return not context.settings.end_to_end or path.read_end - path.read_start == length


@inline
def _best_run_without_end_gaps(context: Context, query: Query, candidate: Candidate) -> Run:
    """Where a chain breaks, its best run has new ends. If those have needless gaps, it is aligned again."""
    length, room = query.profile.length, context.scratch.long.anchors
    anchors = with_waypoints(context, forward_anchors(context, query, candidate), room[:length])
    anchors = without_end_gaps(context, anchors, length)
    run = _best_run(context, query, candidate, anchors, 0, length)
    own = anchors[_count_within(anchors, -1, anchor_offset(run.first)) :]
    own = own[: _count_within(own, -1, anchor_offset(run.last) + 1)]
    kept = without_end_gaps(context, own, length) if len(own) < len(anchors) else own
    return (
        run
        if len(kept) == len(own)
        else _best_run(context, query, candidate, kept, run.first_row, run.end_row)
    )


@routine
def _best_run(
    context: Context, query: Query, candidate: Candidate, anchors: Int64s, first_row: int, end_row: int
) -> Run:
    """Aligns from anchor to anchor, and keeps the best-scoring run of stretches."""
    runs, length, step = context.scratch.long.runs, query.profile.length, FILL_STEP
    run, best = runs[0], runs[1]
    run.first_row, run.end_row = first_row, end_row
    _start_run(context.scratch.path, run, anchors[0], 0)
    runs[1] = run
    while len(anchors) > 1:
        number = last_exact_anchor(context, anchors, length) if _is_in_reach(run, anchors[0], length) else 0
        if number:
            _pass_matches(context, query, candidate, run, anchors[number])
            step = SHORT_FILL_STEP
        else:
            number, step = next_fill_anchor(anchors, step), FILL_STEP
            _pass_stretch(context, query, candidate, anchors[: number + 1])
        anchors = anchors[number:]
        if run.score > best.score:
            runs[1] = run
    return best


@inline
def _is_in_reach(run: Run, anchor: int, length: int) -> bool:
    """Whether a run that goes on to this anchor stays well within the span that there is room for."""
    return anchor_position(anchor) - anchor_position(run.first) < max_span(length) - MAX_CHAIN_GAP


@inline
def _pass_stretch(context: Context, query: Query, candidate: Candidate, anchors: Int64s) -> None:
    """Takes the present run from the first of these anchors to the last, or starts a new one there."""
    path, run, best = context.scratch.path, context.scratch.long.runs[0], context.scratch.long.runs[1]
    start, end, gained = anchors[0], anchors[len(anchors) - 1], NO_SCORE
    # Stray anchors may lead a chain across a longer deletion in several steps. The read is split there.
    is_too_long = anchor_diagonal(end) - anchor_diagonal(start) > MAX_CONTIG_GAP
    if _is_in_reach(run, end, query.profile.length) and not is_too_long:
        gained = fill_stretch(context, start, end, band_margin(anchors, context.settings.band))
    shared = shared_distance(start, end)
    least = _score_per_base(run) * (shared - POOR_FILL_LOSS * min(shared, FILL_STEP))
    if gained + gap_price(context, start, end) < least and not context.settings.end_to_end:
        query.chains.has_poor_patch = True
        inversion = _inversion_among(query, candidate, anchors)
        if inversion != NONE:
            gained, run.first_row, best.end_row = NO_SCORE, inversion, min(best.end_row, inversion)
    if gained == NO_SCORE or run.score + gained < 0:
        _start_run(path, run, end, best.cigar_end)
    else:
        _advance_run(path, run, end, run.score + gained)


@inline
def _pass_matches(context: Context, query: Query, candidate: Candidate, run: Run, anchor: int) -> None:
    """Takes the run on to an anchor, over bases that all match."""
    path, shift = context.scratch.path, query.profile.length * int(candidate.diagonal < 0)
    start, end = forward_interval(anchor_offset(run.last) + 1 - shift, anchor_offset(anchor) + 1 - shift)
    path.cigar_length = append(path.cigar, path.cigar_length, MATCH, end - start)
    _advance_run(path, run, anchor, run.score + perfect_score(query.profile, start, end))


@inline
def _start_run(path: Path, run: Run, anchor: int, cigar_start: int) -> None:
    path.cigar_length = cigar_start + append(path.cigar[cigar_start:], 0, MATCH, 1)
    run.first, run.cigar_start = anchor, cigar_start
    _advance_run(path, run, anchor, GOOD_MATCH)


@inline
def _advance_run(path: Path, run: Run, anchor: int, score: int) -> None:
    run.last, run.score, run.cigar_end = anchor, score, path.cigar_length
    run.last_match = length_of(path.cigar[path.cigar_length - 1])


@inline
def _score_per_base(run: Run) -> float:
    """With half a tile of good matches added, so that a short run's figure is steady."""
    head_start, length = TILE_ROWS // 2, anchor_offset(run.last) - anchor_offset(run.first)
    return (run.score + GOOD_MATCH * head_start) / (length + head_start)


@routine
def _inversion_among(query: Query, candidate: Candidate, anchors: Int64s) -> int:
    """The middle of a chain on the other strand that lies within these anchors in read and genome, or NONE.

    A hairpin matches both strands, and is no inversion. It has about as many anchors on this one.
    """
    start, end = anchors[0], anchors[len(anchors) - 1]
    shift = query.profile.length * int(candidate.diagonal < 0)
    for number in range(query.candidate_count):
        other = query.candidates[number]
        low, high = forward_interval(other.start - shift, other.end - shift)
        position = abs(other.start_diagonal + (other.start + other.end) // 2)
        between = anchor_offset(start) < (low + high) // 2 < anchor_offset(end)
        between &= anchor_position(start) < position < anchor_position(end)
        if (
            between
            and (other.diagonal < 0) != (candidate.diagonal < 0)
            and 2 * _count_within(anchors, low, high) < query.chains.rows[number].count
        ):
            return (low + high) // 2
    return NONE


@inline
def _count_within(anchors: Int64s, low: int, high: int) -> int:
    count = 0
    for at in range(len(anchors)):
        count += int(low < anchor_offset(anchors[at]) < high)
    return count
