"""Aligns a long read along its chain: in a band between anchors, and by extension beyond the outer ones.

Each stretch of alignment starts with the anchor that the last one ended with.
"""

from index.genome import fetch
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of, reverse_operations
from mapper.align.semiglobal import align, width_for
from mapper.data.alignments import NONE, Alignments
from mapper.mapping.common.long_state import MAX_WIDTH, Run
from mapper.mapping.common.path import begin_path
from mapper.mapping.common.rows import add_path_row
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Path, Query
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position
from mapper.mapping.long.extension import extend_by_tiles, max_span, probe, score_behind
from mapper.mapping.long.fill_anchors import (
    band_margin,
    forward_anchors,
    next_fill_anchor,
    onward_from,
    shared_distance,
)
from mapper.mapping.long.trimming import trim_path
from mapper.mapping.long.zdrop import rows_before_drop
from mapper.model.constants import (
    FILL_MARGIN,
    GAP_FLANK,
    LONGEST_REPEAT,
    MAX_CHAIN_GAP,
    MAX_PRICED_GAP,
    NOISY_PATCH_SCORE,
    POOR_FILL_SHARE,
    PROBE_SHARE,
    SINGLE_GAP,
    TILE_ROWS,
)
from mapper.model.scoring import GOOD_MATCH, gap_cost
from seedmap_runtime.jit import Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import copy

PROBE_MARGIN = 32  # diagonals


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
    run = _best_run(context, query, candidate)
    append(
        path.cigar[run.cigar_end - 1 :], 0, MATCH, run.last_match
    )  # later stretches may have lengthened it
    copy(path.cigar, 0, path.cigar[run.cigar_start : run.cigar_end])
    path.cigar_length, path.score = run.cigar_end - run.cigar_start, run.score - run.credit
    path.read_start, path.start = anchor_offset(run.first), anchor_position(run.first)
    path.read_end, path.end = anchor_offset(run.last) + 1, anchor_position(run.last) + 1
    for backward in (False, True):
        extend_by_tiles(context, length, run.first_row if backward else run.end_row, backward)
        reverse_operations(path.cigar[: path.cigar_length])
    for side in range(0 if context.settings.end_to_end else 2):
        trim_path(context, 0, side == 0)
    return not context.settings.end_to_end or path.read_end - path.read_start == length


@routine
def _best_run(context: Context, query: Query, candidate: Candidate) -> Run:
    """Aligns from anchor to anchor, and keeps the best-scoring run of stretches."""
    path, runs, length = context.scratch.path, context.scratch.long.runs, query.profile.length
    anchors, run, best = forward_anchors(context, query, candidate), runs[0], runs[1]
    run.first_row, run.end_row = 0, length
    _start_run(path, run, anchors[0], 0, 0)
    runs[1] = run
    while len(anchors) > 1:
        start, usual = anchors[0], _score_per_base(run)
        anchor, margin = _choose_fill_anchor(context, anchors, length, usual)
        within_reach = anchor_position(anchor) - anchor_position(run.first) < max_span(length) - MAX_CHAIN_GAP
        gained = _fill(context, start, anchor, margin) if within_reach else NO_SCORE
        if gained + _price(context, start, anchor) < POOR_FILL_SHARE * usual * shared_distance(start, anchor):
            inversion = (
                NONE if context.settings.end_to_end else _inversion_between(query, candidate, start, anchor)
            )
            if inversion != NONE:
                gained, run.first_row, best.end_row = NO_SCORE, inversion, min(best.end_row, inversion)
        anchors = onward_from(anchors, anchor)
        credit = _score_without_gap(context, run, start, anchor)
        if gained == NO_SCORE or run.score + gained < credit:
            _start_run(path, run, anchor, best.cigar_end, credit)
        else:
            _advance_run(path, run, anchor, run.score + gained)
        if run.score > best.score:
            runs[1] = run
    return best


@inline
def _score_without_gap(context: Context, run: Run, start: int, end: int) -> int:
    """If a long gap lies between two anchors, what the read before it scores on the second one's diagonal.

    If that is no less than the run's score, the run began in another copy of a repeat, and the gap is false.
    """
    has_gap = abs(anchor_diagonal(end) - anchor_diagonal(start)) >= SINGLE_GAP
    if not has_gap or run.score > GOOD_MATCH * LONGEST_REPEAT or context.settings.end_to_end:
        return 0
    return score_behind(context, end, run.first_row)


@inline
def _start_run(path: Path, run: Run, anchor: int, cigar_start: int, credit: int) -> None:
    path.cigar_length = cigar_start + append(path.cigar[cigar_start:], 0, MATCH, 1)
    run.first, run.cigar_start, run.credit = anchor, cigar_start, credit
    _advance_run(path, run, anchor, GOOD_MATCH + credit)


@inline
def _advance_run(path: Path, run: Run, anchor: int, score: int) -> None:
    run.last, run.score, run.cigar_end = anchor, score, path.cigar_length
    run.last_match = length_of(path.cigar[path.cigar_length - 1])


@inline
def _score_per_base(run: Run) -> float:
    """With half a tile of good matches added, so that a short run's figure is steady."""
    head_start, length = TILE_ROWS // 2, anchor_offset(run.last) - anchor_offset(run.first)
    return (run.score - run.credit + GOOD_MATCH * head_start) / (length + head_start)


@inline
def _price(context: Context, start: int, end: int) -> int:
    """The cost of the gap between two anchors' diagonals."""
    shift = abs(anchor_diagonal(end) - anchor_diagonal(start))
    return gap_cost(context.long_scores, min(shift, MAX_PRICED_GAP)) if shift else 0


@routine
def _inversion_between(query: Query, candidate: Candidate, start: int, end: int) -> int:
    """The middle of a chain on the other strand that lies between two anchors in read and genome, or NONE."""
    for number in range(query.candidate_count):
        other = query.candidates[number]
        middle = (other.start + other.end) // 2
        offset = query.profile.length - middle if candidate.diagonal < 0 else middle
        between = anchor_offset(start) < offset < anchor_offset(end)
        between &= anchor_position(start) < abs(other.start_diagonal + middle) < anchor_position(end)
        if between and (other.diagonal < 0) != (candidate.diagonal < 0):
            return offset
    return NONE


@inline
def _choose_fill_anchor(
    context: Context, anchors: Int64s, length: int, score_per_base: float
) -> tuple[int, int]:
    """The anchor after anchors[0], and the margin that the band to it needs.

    In a tandem repeat a chain may switch to another copy. So where it jumps, or has no anchors, the
    alignment stays near its diagonal for as long as that fits.
    """
    number, plain = next_fill_anchor(anchors)
    if not plain:
        anchor = probe(context, anchors[0], length, PROBE_SHARE * score_per_base)
        if anchor != NONE:
            return anchor, PROBE_MARGIN
    return anchors[number], band_margin(anchors[: number + 1], context.settings.band)


@routine
def _fill(context: Context, start: int, end: int, margin: int) -> int:
    """Appends the alignment from one anchor to the next. Returns its score, or NO_SCORE.

    The middle of a long gap is part of the gap wherever that lies, so it is left out of the band.
    """
    scratch, band, offset = context.scratch, context.scratch.band, anchor_offset(start)
    read_end, columns = anchor_offset(end) + 1, anchor_position(end) + 1 - anchor_position(start)
    shift, kept = columns - (read_end - offset), min(columns, read_end - offset) + GAP_FLANK
    aside = max(abs(shift) - kept - GAP_FLANK, 0)
    rows_aside, columns_aside = (aside, 0) if shift < 0 else (0, aside)
    rows, shift = read_end - offset - rows_aside, shift + rows_aside - columns_aside
    band.width = min(width_for(abs(shift) + 1 + 2 * margin), MAX_WIDTH)
    if rows > MAX_ROWS or abs(shift) + 2 * FILL_MARGIN > band.width:
        return NO_SCORE
    band.first_lane = (band.width - shift) // 2
    band.last_lane = band.first_lane + shift
    origin, size = anchor_position(start) - band.first_lane, rows + band.width + columns_aside
    target = fetch(context.genome, scratch.path.contig, origin, origin + size, False, scratch.window)
    target = _without(target, band.first_lane + kept, columns_aside, scratch.window)
    bases = _without(scratch.bases[offset:read_end], kept, rows_aside, scratch.long.tile_bases)
    quality_indices = _without(
        scratch.quality_indices[offset:read_end], kept, rows_aside, scratch.long.tile_qualities
    )
    scores = context.one_gap_scores if abs(shift) + aside >= SINGLE_GAP else context.long_scores
    paid = gap_cost(scores, abs(shift)) if shift else 0
    fits = align(band, scores, bases, quality_indices, target) and band.score + paid >= NOISY_PATCH_SCORE * (
        kept - GAP_FLANK
    )
    if not fits:  # it may be a noisy patch
        paid = gap_cost(context.lenient_scores, abs(shift)) if shift else 0
        if not align(band, context.lenient_scores, bases, quality_indices, target):
            return NO_SCORE
    if rows_before_drop(context, bases, quality_indices, target, shift) != NONE:
        return NO_SCORE
    _append_band(context, INSERTION if shift < 0 else DELETION, kept if aside else NO_SCORE, aside)
    return band.score - GOOD_MATCH + paid - _price(context, start, end)


@inline
def _without(bases: Bytes, start: int, count: int, spare: Bytes) -> Bytes:
    if count == 0:
        return bases
    copy(spare, 0, bases[:start])
    copy(spare, start, bases[start + count :])
    return spare[: len(bases) - count]


@routine
def _append_band(context: Context, gap_kind: int, gap_at: int, gap_length: int) -> None:
    """Appends the band's path after its first anchor, and a gap after `gap_at` bases of the longer side."""
    band, path = context.scratch.band, context.scratch.path
    count, passed = path.cigar_length, 1
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number]) - int(number == 0)
        if (kind == MATCH) | (kind == gap_kind):
            if passed <= gap_at < passed + length:
                count = append(path.cigar, count, kind, gap_at - passed)
                count = append(path.cigar, count, gap_kind, gap_length)
                length, passed = length - (gap_at - passed), gap_at
            passed += length
        count = append(path.cigar, count, kind, length)
    path.cigar_length = count
