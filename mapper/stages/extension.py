"""Scores candidates: all of them without gaps, and those that a gap could make contenders with X-drop."""

from index.bases import WORD_BASES, base_mask, differences
from index.genome import contig_of, is_plain_interval
from index.jit import Int64s, inline, routine
from index.jit.sorting import sort
from mapper.align.band import LANES
from mapper.align.profile import perfect_score, read_word, typical_score
from mapper.align.ungapped import extend_ungapped
from mapper.align.xdrop import CENTRE, extend
from mapper.alignments import NONE
from mapper.scoring import PHRED, gap_cost
from mapper.stages.candidates import consider_for_best, find_candidate
from mapper.stages.state import (
    MAX_CANDIDATES,
    NO_SCORE,
    Candidate,
    Context,
    Query,
    fetch_oriented,
    forward_interval,
    oriented_word,
    scores_for,
    weight,
)

CONTENTION = 45 * PHRED  # a candidate that cannot come this close to the best is not worth a gap
MAX_EXTENSIONS = 10  # in one round


@routine
def score_candidates(context: Context, query: Query) -> None:
    """Scores those that are new, and leaves the best in `query.best`."""
    first, order, count = query.scored_count, context.scratch.order, 0
    for number in range(first, query.candidate_count):
        _score_ungapped(context, query, query.candidates[number])
        consider_for_best(query, number)
    query.scored_count = query.candidate_count
    for number in range(first, query.candidate_count):
        candidate = query.candidates[number]
        if _may_contend(context, query, candidate):
            # The likeliest go first, and raise the bar for the rest.
            order[count] = -(candidate.potential + candidate.score) * MAX_CANDIDATES + number
            count += 1
    sort(order[:count])
    spent = 0
    for rank in range(count):
        number = order[rank] & MAX_CANDIDATES - 1
        if spent < MAX_EXTENSIONS and _may_contend(context, query, query.candidates[number]):
            extend_with_gaps(context, query, number)
            spent += 1


@inline
def _may_contend(context: Context, query: Query, candidate: Candidate) -> bool:
    if candidate.potential <= candidate.score:
        return False
    bar = weight(query.candidates[query.best]) - CONTENTION
    return candidate.potential + candidate.prior >= bar or not context.rules.shortcuts


@inline
def _is_plain(context: Context, query: Query, candidate: Candidate) -> bool:
    start, end = forward_interval(candidate.diagonal, candidate.diagonal + query.profile.length)
    return is_plain_interval(context.genome, start, end)


@inline
def _compare(context: Context, query: Query, diagonal: int) -> Int64s:
    """(words,) the `differences` between the read and a diagonal that is plain."""
    profile, unlike = query.profile, context.scratch.words
    words = (profile.length + WORD_BASES - 1) // WORD_BASES
    for word in range(words):
        at = word * WORD_BASES
        unlike[word] = differences(read_word(profile, at), oriented_word(context.genome, diagonal + at))
    unlike[words - 1] &= base_mask(profile.length - (words - 1) * WORD_BASES)
    return unlike[:words]


@inline
def _score_ungapped(context: Context, query: Query, candidate: Candidate) -> None:
    profile, scores, anchor = query.profile, scores_for(context, query), candidate.anchor
    candidate.contig = contig_of(context.genome, abs(candidate.diagonal + anchor))
    candidate.start_diagonal = candidate.end_diagonal = candidate.diagonal
    candidate.searched_around = False
    if _is_plain(context, query, candidate):
        unlike = _compare(context, query, candidate.diagonal)
        left, candidate.start, left_cut, left_kept = extend_ungapped(profile, scores, unlike, anchor, True)
        right, candidate.end, right_cut, right_kept = extend_ungapped(profile, scores, unlike, anchor, False)
        gapped_left = left_kept + typical_score(profile, 0, left_cut) - gap_cost(scores, 1)
        gapped_right = right_kept + typical_score(profile, right_cut, profile.length) - gap_cost(scores, 1)
        candidate.score = left + right
        candidate.potential = max(left, gapped_left) + max(right, gapped_right)
    else:
        candidate.start = candidate.end = anchor
        candidate.score, candidate.potential = -2 * scores.clip, perfect_score(profile, 0, profile.length)
    candidate.doubtful = candidate.potential > candidate.score
    candidate.prior = prior_of(context, query, candidate)


@inline
def prior_of(context: Context, query: Query, candidate: Candidate) -> int:
    """An ALT contig repeats the primary assembly, so it wins only where that fits far worse."""
    if context.alt_contigs[candidate.contig]:
        return -perfect_score(query.profile, 0, query.profile.length) // 3
    return 0


@routine
def extend_with_gaps(context: Context, query: Query, number: int) -> None:
    """Raises a candidate's score to what X-drop extension finds, and settles its potential."""
    candidate = query.candidates[number]
    if _is_plain(context, query, candidate):
        unlike = _compare(context, query, candidate.diagonal)
    else:
        unlike = context.scratch.words[:0]
    left, candidate.start, left_shift = _extend_side(context, query, candidate, unlike, True)
    right, candidate.end, right_shift = _extend_side(context, query, candidate, unlike, False)
    candidate.start_diagonal = candidate.diagonal - left_shift
    candidate.end_diagonal = candidate.diagonal + right_shift
    candidate.score = candidate.potential = left + right
    consider_for_best(query, number)
    _absorb(query, number, candidate.start_diagonal)
    _absorb(query, number, candidate.end_diagonal)


@routine
def _extend_side(
    context: Context, query: Query, candidate: Candidate, unlike: Int64s, backward: bool
) -> tuple[int, int, int]:
    """Returns the side's score, its end in the read, and how much longer it is in the genome.

    unlike: as for `extend_ungapped`, or empty if the diagonal is not plain.
    """
    profile, scores = query.profile, scores_for(context, query)
    edge = 0 if backward else profile.length
    best, end, cut, kept = NO_SCORE, candidate.anchor, candidate.anchor, 0
    if len(unlike):
        best, end, cut, kept = extend_ungapped(profile, scores, unlike, candidate.anchor, backward)
        if kept + abs(perfect_score(profile, cut, edge)) - gap_cost(scores, 1) <= best:
            return best, end, 0
    low, high = min(cut, edge), max(cut, edge)
    if low == high:
        return kept, edge, 0
    start = (-candidate.diagonal - cut if backward else candidate.diagonal + cut) - CENTRE
    target = fetch_oriented(context, candidate.contig, start, start + high - low + LANES)
    gained, length, shift = extend(
        scores, profile.letters[low:high], profile.grades[low:high], target, backward
    )
    if kept + gained <= best:
        return best, end, 0
    return kept + gained, cut - length if backward else cut + length, shift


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
