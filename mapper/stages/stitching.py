"""Aligns a long read along its chain: in a band from pin to pin, and by tiles beyond the outer ones.

Each piece of alignment starts with the pin that the last one ended with.
"""

from index.genome import fetch
from index.jit import Bytes, Int64s, inline, routine
from index.jit.scalars import copy
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of, reverse_operations
from mapper.align.semiglobal import align, width_for
from mapper.alignments import NONE
from mapper.scoring import GOOD_MATCH, PHRED, gap_cost
from mapper.stages.chaining import MAX_GAP, anchor_offset, anchor_position
from mapper.stages.pins import band_margin, forward_anchors, next_pin, onward_from, shared_distance
from mapper.stages.state import NO_SCORE, Candidate, Context, Query
from mapper.stages.tiles import TILE, TILE_WIDTH, extend_by_tiles, max_span, probe

FLANK = 48  # bases of a long gap that are kept at each end when its middle is set aside
MAX_WIDTH = 2 * MAX_ROWS
PRICED_GAP = 400  # a longer gap costs no more
COLLAPSE = 380 * PHRED  # a piece that loses this much ends the alignment
ROUGH_SCORE = GOOD_MATCH // 6  # per base
PROBE_SHARE = 0.8  # of the score per base so far


@routine
def stitch(context: Context, query: Query, candidate: Candidate) -> bool:
    """Aligns `scratch.letters` and leaves the result in `scratch.path`. Says whether there is one."""
    path, length = context.scratch.path, query.profile.length
    first, last = _best_run(context, query, candidate)
    path.read_start, path.start = anchor_offset(first), anchor_position(first)
    path.read_end, path.end = anchor_offset(last) + 1, anchor_position(last) + 1
    for backward in (False, True):
        extend_by_tiles(context, length, backward)
        reverse_operations(path.cigar[: path.cigar_length])
    return not context.rules.end_to_end or path.read_end - path.read_start == length


@routine
def _best_run(context: Context, query: Query, candidate: Candidate) -> tuple[int, int]:
    """Aligns from pin to pin, and keeps the best-scoring run of pieces. Returns its first and last pin."""
    path, length, anchors = (
        context.scratch.path,
        query.profile.length,
        forward_anchors(context, query, candidate),
    )
    path.meets_inversion = False
    first = best_first = best_last = anchors[0]
    score = best = GOOD_MATCH
    run_start = best_start = 0
    path.cigar_length = best_end = best_tail = append(path.cigar, 0, MATCH, 1)
    while len(anchors) > 1:
        rows = anchor_offset(anchors[0]) - anchor_offset(first)
        pin, margin = _choose_pin(
            context, anchors, length, (score + GOOD_MATCH * TILE // 2) / (rows + TILE // 2)
        )
        within_reach = anchor_position(pin) - anchor_position(first) < max_span(length) - MAX_GAP
        gained = _fill(context, anchors[0], pin, margin) if within_reach else NO_SCORE
        if gained < ROUGH_SCORE * shared_distance(anchors[0], pin) and _is_inverted(
            query, candidate, anchors[0], pin
        ):
            gained, path.meets_inversion = NO_SCORE, True
        anchors, score = onward_from(anchors, pin), score + gained
        if gained < -COLLAPSE or score < 0:
            first, score, run_start = pin, GOOD_MATCH, best_end
            path.cigar_length = run_start + append(path.cigar[run_start:], 0, MATCH, 1)
        elif score > best:
            best, best_first, best_last, best_start = score, first, pin, run_start
            best_end, best_tail = path.cigar_length, length_of(path.cigar[path.cigar_length - 1])
    append(path.cigar[best_end - 1 :], 0, MATCH, best_tail)  # later pieces may have lengthened it
    copy(path.cigar, 0, path.cigar[best_start:best_end])
    path.cigar_length, path.score = best_end - best_start, best
    return best_first, best_last


@routine
def _is_inverted(query: Query, candidate: Candidate, start: int, end: int) -> bool:
    """Whether a chain on the other strand lies between two pins, in both read and genome."""
    for number in range(query.candidate_count):
        other = query.candidates[number]
        middle = (other.start + other.end) // 2
        offset = query.profile.length - middle if candidate.diagonal < 0 else middle
        between = anchor_offset(start) < offset < anchor_offset(end)
        between &= anchor_position(start) < abs(other.start_diagonal + middle) < anchor_position(end)
        if between and (other.diagonal < 0) != (candidate.diagonal < 0):
            return True
    return False


@inline
def _choose_pin(context: Context, anchors: Int64s, length: int, score_per_base: float) -> tuple[int, int]:
    """The pin after anchors[0], and the margin that the band to it needs.

    In a tandem repeat a chain may stray to another copy. So where it jumps, or has no anchors, the
    alignment keeps to its own course for as long as that fits.
    """
    number, plain = next_pin(anchors)
    if not plain:
        pin = probe(context, anchors[0], length, PROBE_SHARE * score_per_base)
        if pin != NONE:
            return pin, TILE_WIDTH // 4
    return anchors[number], band_margin(anchors[: number + 1])


@routine
def _fill(context: Context, start: int, end: int, margin: int) -> int:
    """Appends the alignment from one pin to the next. Returns its score, or NO_SCORE.

    All but the ends of a long gap must be gap wherever it lies, so its middle is set aside.
    """
    scratch, band, offset = context.scratch, context.scratch.band, anchor_offset(start)
    read_end, columns = anchor_offset(end) + 1, anchor_position(end) + 1 - anchor_position(start)
    shift, kept = columns - (read_end - offset), min(columns, read_end - offset) + FLANK
    aside = max(abs(shift) - kept - FLANK, 0)
    rows_aside, columns_aside = (aside, 0) if shift < 0 else (0, aside)
    rows, shift = read_end - offset - rows_aside, shift + rows_aside - columns_aside
    band.width = width_for(abs(shift) + 1 + 2 * margin)
    if rows > MAX_ROWS or band.width > MAX_WIDTH:
        return NO_SCORE
    band.first_lane = (band.width - shift) // 2
    band.last_lane = band.first_lane + shift
    origin, size = anchor_position(start) - band.first_lane, rows + band.width + columns_aside
    target = fetch(context.genome, scratch.path.contig, origin, origin + size, False, scratch.window)
    target = _without(target, band.first_lane + kept, columns_aside, scratch.window)
    letters = _without(scratch.letters[offset:read_end], kept, rows_aside, scratch.tile_letters)
    grades = _without(scratch.grades[offset:read_end], kept, rows_aside, scratch.tile_grades)
    expected = ROUGH_SCORE * (kept - FLANK) - gap_cost(context.long_scores, abs(shift))
    if not _align_piece(context, letters, grades, target, expected):
        return NO_SCORE
    _append_band(context, INSERTION if shift < 0 else DELETION, kept if aside else NO_SCORE, aside)
    price = gap_cost(context.long_scores, min(abs(shift) + aside, PRICED_GAP))
    return band.score - GOOD_MATCH + gap_cost(context.long_scores, abs(shift)) - price


@routine
def _align_piece(context: Context, letters: Bytes, grades: Bytes, target: Bytes, expected: int) -> bool:
    """A piece that scores less than `expected` is taken for a rough patch, and aligned leniently."""
    band = context.scratch.band
    if align(band, context.long_scores, letters, grades, target) and band.score >= expected:
        return True
    return align(band, context.rough_scores, letters, grades, target)


@inline
def _without(letters: Bytes, start: int, count: int, spare: Bytes) -> Bytes:
    if count == 0:
        return letters
    copy(spare, 0, letters[:start])
    copy(spare, start, letters[start + count :])
    return spare[: len(letters) - count]


@routine
def _append_band(context: Context, gap_kind: int, gap_at: int, gap_length: int) -> None:
    """Appends the band's path after its first pin. A gap goes back in after `gap_at` of the longer side."""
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
