"""A query's list of candidates. Anchors on one diagonal are one chain, so they make one candidate."""

from index.genome import PADDING, genome_end
from index.jit import inline, routine
from index.jit.scalars import prefetch, shift_down, trailing_zeros
from index.jit.vectors import lane_count, load, mask_bits
from index.pattern import MIXER
from mapper.alignments import NONE
from mapper.stages.state import MAX_CANDIDATES, Candidate, Context, Query, forward_interval, weight


@inline
def find_candidate(query: Query, diagonal: int) -> int:
    count = query.candidate_count
    for at in range(0, count, lane_count(query.diagonals)):
        equal = mask_bits(load(query.diagonals, at) == diagonal)
        while equal:
            number = at + trailing_zeros(equal)
            if number < count and query.candidates[number].diagonal == diagonal:
                return number
            equal &= equal - 1
    return NONE


@routine
def add_candidate(context: Context, query: Query, diagonal: int, anchor: int) -> None:
    """Adds an unscored candidate if its diagonal is new, and asks for its bases."""
    count = query.candidate_count
    if count == MAX_CANDIDATES or find_candidate(query, diagonal) != NONE:
        return
    if not PADDING <= abs(diagonal + anchor) <= genome_end(context.genome):
        return
    candidate = query.candidates[count]
    candidate.diagonal, candidate.anchor = diagonal, anchor
    query.diagonals[count] = diagonal
    query.candidate_count = count + 1
    start, end = forward_interval(diagonal, diagonal + query.profile.length)
    prefetch(context.genome.packed, (start >> 5) - 1)
    prefetch(context.genome.packed, (end >> 5) + 1)


@inline
def lot(query: Query, candidate: Candidate) -> int:
    """A number that decides ties: arbitrary, yet the same on every run."""
    return scramble(query.salt + scramble(candidate.start_diagonal))


@inline
def scramble(word: int) -> int:
    for _ in range(2):
        word = (word ^ shift_down(word, 32)) * MIXER
    return word ^ shift_down(word, 32)


@inline
def consider_for_best(query: Query, number: int) -> None:
    if query.best != NONE:
        candidate, best = query.candidates[number], query.candidates[query.best]
        lead = weight(candidate) - weight(best)
        if lead < 0 or (lead == 0 and lot(query, candidate) <= lot(query, best)):
            return
    query.best = number


@inline
def _passes(candidate: Candidate, diagonal: int) -> bool:
    return (
        (diagonal == candidate.diagonal)
        | (diagonal == candidate.start_diagonal)
        | (diagonal == candidate.end_diagonal)
    )


@inline
def is_rival(candidate: Candidate, chosen: Candidate) -> bool:
    """Whether it places the same part of the read at another locus. If not, it is no evidence against."""
    if _passes(chosen, candidate.diagonal) or _passes(chosen, candidate.start_diagonal):
        return False
    if _passes(chosen, candidate.end_diagonal):
        return False
    shared = min(candidate.end, chosen.end) - max(candidate.start, chosen.start)
    return 2 * shared > min(candidate.end - candidate.start, chosen.end - chosen.start)
