"""Scores candidates: all without gaps, then by X-drop those that a gap could bring near the best."""

from index.genome import is_plain_interval
from index.panel import has_variants
from mapper.align.band import LANES
from mapper.align.gap_scan import better_lanes, walk_diagonal
from mapper.align.profile import perfect_score
from mapper.align.semiglobal import width_for
from mapper.align.xdrop import CENTRE, extend
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import consider_for_best, find_candidate, set_prior
from mapper.mapping.common.complexity import is_simple
from mapper.mapping.common.lifts import locate_candidate, source_contig
from mapper.mapping.common.state import (
    MAX_CANDIDATES,
    NO_SCORE,
    Candidate,
    Context,
    Query,
    fetch_oriented,
    forward_interval,
    scores_for,
    weight,
)
from mapper.mapping.short.diagonals import clip_refund, is_chance_hit, score_ungapped, ungapped_side
from mapper.mapping.short.haplotypes import choose_haplotypes
from mapper.model.constants import EXTENSION_MARGIN, FEW_EXTENSIONS, MAX_EXTENSIONS
from mapper.model.scoring import Scores, gap_cost, longest_gap
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros, trailing_zeros
from seedmap_runtime.jit.sorting import sort


@routine
def score_candidates(context: Context, query: Query) -> None:
    """Scores those that are new, and leaves the best in `query.best`."""
    first, order, count = query.scored_count, context.scratch.order, 0
    for number in range(first, query.candidate_count):
        candidate = query.candidates[number]
        locate_candidate(context, candidate, abs(candidate.diagonal + candidate.anchor))
        score_ungapped(context, query, candidate, False)
        consider_for_best(query, number)
    if has_variants(context.panel):
        choose_haplotypes(context, query, first)
    query.scored_count = query.candidate_count
    for number in range(first, query.candidate_count):
        candidate = query.candidates[number]
        if _may_contend(context, query, candidate):
            # The likeliest are extended first, so that fewer of the rest come near the best.
            order[count] = -(candidate.potential + candidate.score) * MAX_CANDIDATES + number
            count += 1
    sort(order[:count])
    spent, limit = (
        0,
        FEW_EXTENSIONS if count > FEW_EXTENSIONS and is_unpromising(context, query) else MAX_EXTENSIONS,
    )
    for rank in range(count):
        number = order[rank] & MAX_CANDIDATES - 1
        if spent < limit and _may_contend(context, query, query.candidates[number]):
            extend_with_gaps(context, query, number)
            spent += 1


@routine
def is_unpromising(context: Context, query: Query) -> bool:
    """Whether many candidates probably mean a repeat that the read will get no confident place in.

    That is so for a simple repeat, and in a library of which few reads are native.
    """
    return context.native_prior < 0 or is_simple(query.profile)


@inline
def _may_contend(context: Context, query: Query, candidate: Candidate) -> bool:
    if candidate.potential <= candidate.score or is_chance_hit(context, query, candidate):
        return False
    bar = weight(query.candidates[query.best]) - EXTENSION_MARGIN
    return candidate.potential + candidate.prior >= bar


@routine
def extend_with_gaps(context: Context, query: Query, number: int) -> None:
    """Raises a candidate's score to what X-drop extension finds, and sets its potential to that."""
    candidate = query.candidates[number]
    left, candidate.start, left_shift = _extend_side(context, query, candidate, True)
    right, candidate.end, right_shift = _extend_side(context, query, candidate, False)
    candidate.start_diagonal = candidate.diagonal - left_shift
    candidate.end_diagonal = candidate.diagonal + right_shift
    candidate.score = candidate.potential = left + right + clip_refund(context, query, candidate)
    set_prior(context, query, candidate)
    consider_for_best(query, number)
    _absorb(query, number, candidate.start_diagonal)
    _absorb(query, number, candidate.end_diagonal)


@routine
def _extend_side(
    context: Context, query: Query, candidate: Candidate, backward: bool
) -> tuple[int, int, int]:
    """Returns the side's score, its end in the read, and how much longer it is in the genome."""
    profile, scores = query.profile, scores_for(context, query)
    best, end, cut, kept = ungapped_side(candidate, backward)
    rest = abs(perfect_score(profile, cut, 0 if backward else profile.length))
    if kept + rest - gap_cost(scores, 1) <= best:
        return best, end, 0
    gained, gapped_end, shift = extend_from(context, scores, query, candidate, cut, backward)
    return (best, end, 0) if kept + gained <= best else (kept + gained, gapped_end, shift)


@routine
def extend_from(
    context: Context, scores: Scores, query: Query, candidate: Candidate, boundary: int, backward: bool
) -> tuple[int, int, int]:
    """X-drop extension from a boundary on the candidate's diagonal. Returns what `_extend_side` does."""
    profile = query.profile
    low, high = (0, boundary) if backward else (boundary, profile.length)
    if low == high:
        return 0, boundary, 0
    bases, quality_indices = profile.bases[low:high], profile.quality_indices[low:high]
    target, is_plain = _fetch_onward(context, candidate, boundary, backward, high - low, CENTRE)
    scan = context.scratch.gap_scan
    if is_plain:
        walk_diagonal(scan, scores, bases, quality_indices, target[CENTRE:], backward, scores.x_drop)
    score, length, shift = scan.score, scan.length, 0
    if not is_plain or better_lanes(scan, scores, target, -CENTRE):
        score, length, shift = extend(scores, bases, quality_indices, target, backward)
    return score, boundary - length if backward else boundary + length, shift


@inline
def _fetch_onward(
    context: Context, candidate: Candidate, boundary: int, backward: bool, rows: int, margin: int
) -> tuple[Bytes, bool]:
    """The bases that an extension faces, with a margin at both ends, and whether all are A, C, G and T."""
    start = (-candidate.diagonal - boundary if backward else candidate.diagonal + boundary) - margin
    end = start + rows + 2 * margin
    low, high = forward_interval(start, end)
    return fetch_oriented(context, source_contig(context, candidate), start, end), is_plain_interval(
        context.genome, low, high
    )


@routine
def scan_side(
    context: Context, scores: Scores, query: Query, candidate: Candidate, backward: bool
) -> tuple[int, int, int, int]:
    """One side's ungapped score and end, then the least and greatest shift at which a gap could beat that.

    Short gaps are looked for anywhere, and those up to `band` only where mismatches become dense. Both shifts
    are 0 if the side is best without a gap.
    """
    profile, edge = query.profile, 0 if backward else query.profile.length
    best, end, cut, kept = ungapped_side(candidate, backward)
    least = greatest = 0
    if abs(perfect_score(profile, candidate.anchor, edge)) - gap_cost(scores, 1) > best:
        least, greatest = _scan_from(context, scores, query, candidate, candidate.anchor, backward, CENTRE)
    budget = kept + abs(perfect_score(profile, cut, edge)) - best
    reach = min(longest_gap(scores, budget), context.settings.band)
    if reach > CENTRE and cut != edge:
        low, high = _scan_from(context, scores, query, candidate, cut, backward, width_for(reach))
        least, greatest = min(least, low), max(greatest, high)
    return best, end, least, greatest


@routine
def _scan_from(
    context: Context,
    scores: Scores,
    query: Query,
    candidate: Candidate,
    boundary: int,
    backward: bool,
    reach: int,
) -> tuple[int, int]:
    """Bounds that lie just outside the shifts at which a gap could gain, or 0 and 0. `reach` is the limit."""
    profile, scan = query.profile, context.scratch.gap_scan
    low, high = (0, boundary) if backward else (boundary, profile.length)
    target, is_plain = _fetch_onward(context, candidate, boundary, backward, high - low, reach)
    if not is_plain:
        return 1 - reach, reach - 1
    bases, quality_indices = profile.bases[low:high], profile.quality_indices[low:high]
    walk_diagonal(scan, scores, bases, quality_indices, target[reach:], backward, -NO_SCORE)
    least = greatest = 0
    for shift in range(-reach, reach, LANES):
        lanes = better_lanes(scan, scores, target[reach + shift :], shift)
        if lanes:
            least = min(least, shift + trailing_zeros(lanes) - 1)
            greatest = max(greatest, shift + 64 - leading_zeros(lanes))
    return least, greatest


@inline
def _absorb(query: Query, number: int, diagonal: int) -> None:
    """Chains the anchors beyond a gap to this candidate, so that they are not extended again."""
    candidate = query.candidates[number]
    other = find_candidate(query, diagonal) if diagonal != candidate.diagonal else NONE
    if other != NONE and other < query.scored_count:
        absorbed = query.candidates[other]
        is_within = candidate.start <= absorbed.start and absorbed.end <= candidate.end
        if is_within and absorbed.score < candidate.score:
            absorbed.potential = absorbed.score
