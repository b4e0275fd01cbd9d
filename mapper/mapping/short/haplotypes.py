"""Finds the known haplotype that a short read fits best, at each of its loci.

A seed need only lead to the locus. From there the candidate is lifted to the reference and projected onto
each stretch that the read touches, so a variant in a read's last bases counts like any other.
"""

from index.panel import (
    BIN_BITS,
    NO_STRETCH,
    Edits,
    bin_of,
    edits_before,
    edits_of,
    is_snv,
    lift_after,
)
from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import consider_for_best
from mapper.mapping.common.lifts import oriented_lift, position_of, put_on
from mapper.mapping.common.state import MAX_CANDIDATES, Candidate, Context, Query, forward_interval, weight
from mapper.mapping.short.diagonals import is_chance_hit, score_ungapped
from mapper.model.constants import HAPLOTYPE_MARGIN, HAPLOTYPE_SEARCHES
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.sorting import sort

TRIAL, WINNER = MAX_CANDIDATES, MAX_CANDIDATES + 1  # spare rows of `Query.candidates`
PIVOTS = 3
PIVOT_INSET = 4  # bases; the outermost ones of a match may be chance


@routine
def choose_haplotypes(context: Context, query: Query, first: int) -> None:
    """For the likeliest of the candidates from `first` on, which have been scored without gaps."""
    order, count, perfect = context.scratch.order, 0, perfect_score(query.profile, 0, query.profile.length)
    for number in range(first, query.candidate_count):
        candidate = query.candidates[number]
        if candidate.score < perfect or candidate.stretch != NO_STRETCH:
            order[count] = -candidate.score * MAX_CANDIDATES + number
            count += 1
    sort(order[:count])
    spent = 0
    for rank in range(count):
        number = order[rank] & MAX_CANDIDATES - 1
        if spent < HAPLOTYPE_SEARCHES and _may_gain(context, query, query.candidates[number]):
            _choose_haplotype(context, query, number)
            spent += 1


@inline
def _may_gain(context: Context, query: Query, candidate: Candidate) -> bool:
    bar = weight(query.candidates[query.best]) - HAPLOTYPE_MARGIN
    return candidate.potential >= bar and not is_chance_hit(context, query, candidate)


@inline
def _choose_haplotype(context: Context, query: Query, number: int) -> None:
    """Moves the candidate to its best haplotype. If that needs a gap too, both stay in the running."""
    candidate, winner = query.candidates[number], query.candidates[WINNER]
    query.candidates[WINNER] = candidate
    _rescore(context, query, winner)
    if winner.stretch == NO_STRETCH or not winner.is_inserted:
        query.candidates[number] = winner
        _try_haplotypes(context, query, candidate)
    is_moved = winner.diagonal != candidate.diagonal
    if is_moved and winner.potential > winner.score and query.candidate_count < MAX_CANDIDATES:
        consider_for_best(query, number)
        number, query.candidate_count = query.candidate_count, query.candidate_count + 1
        query.diagonals[number], winner.is_moved = winner.diagonal, False
    else:
        winner.is_moved = is_moved or candidate.is_moved
    query.candidates[number] = winner
    consider_for_best(query, number)


@inline
def _try_haplotypes(context: Context, query: Query, candidate: Candidate) -> None:
    """Tries the reference, and each stretch with an edit under the read. Leaves the best in row WINNER."""
    panel, length = context.panel, query.profile.length
    if candidate.stretch != NO_STRETCH:
        _try_haplotype(context, query, candidate, NO_STRETCH)
    diagonal = candidate.diagonal + candidate.lift
    start, end = forward_interval(diagonal, diagonal + length)
    for number in range(bin_of(panel, start), bin_of(panel, end) + 1):
        for link in range(panel.bins[number].first_link, panel.bins[number + 1].first_link):
            stretch = panel.links[link]
            is_own = stretch == candidate.stretch or panel.stretches[stretch].contig != candidate.contig
            if not is_own and _first_touch(edits_of(panel, stretch), start, end) >> BIN_BITS == number:
                _try_haplotype(context, query, candidate, stretch)


@inline
def _first_touch(edits: Edits, start: int, end: int) -> int:
    """The first end of an edit within the reference's positions `start` to `end`, or NONE."""
    number = edits_before(edits, start - 1, True)
    if number == len(edits):
        return NONE
    edit = edits[number]
    position = edit.origin if edit.origin >= start else edit.origin + edit.deleted
    return position if position <= end else NONE


@routine
def _try_haplotype(context: Context, query: Query, candidate: Candidate, stretch: int) -> None:
    """In a repeat, a gap may lie on either side of the anchor, so both ends of the match are tried too."""
    trial, winner, tried, last_tried = query.candidates[TRIAL], query.candidates[WINNER], 0, 0
    for number in range(PIVOTS):
        pivot = _pivot(candidate, number)
        diagonal = _transfer(context, candidate, pivot, stretch) - pivot
        if diagonal + pivot != 0 and diagonal != tried and diagonal != last_tried:
            tried, last_tried = diagonal, tried
            put_on(trial, candidate.contig, stretch)
            trial.diagonal, trial.anchor = diagonal, pivot
            _rescore(context, query, trial)
            if weight(trial) > weight(winner) - int(stretch == NO_STRETCH):
                query.candidates[WINNER] = trial


@inline
def _pivot(candidate: Candidate, number: int) -> int:
    """A base of the read that matches: its anchor, then one near each end of the match."""
    if number == 0:
        return candidate.anchor
    if number == 1:
        return min(candidate.left_cut + PIVOT_INSET, candidate.anchor)
    return max(candidate.right_cut - PIVOT_INSET, candidate.anchor)


@inline
def _transfer(context: Context, candidate: Candidate, pivot: int, stretch: int) -> int:
    """The oriented position on `stretch` of a base that the candidate places. 0 if it has no such base."""
    oriented, starts = candidate.diagonal + pivot, context.genome.starts[candidate.contig :]
    if candidate.stretch != NO_STRETCH:
        oriented += oriented_lift(edits_of(context.panel, candidate.stretch), oriented)
    position = position_of(oriented)
    if not starts[0] <= position < starts[1]:
        return 0
    if stretch == NO_STRETCH:
        return oriented
    edits, bounds = edits_of(context.panel, stretch), context.panel.stretches[stretch:]
    number = edits_before(edits, position, True)
    is_deleted = number < len(edits) and edits[number].origin <= position and not is_snv(edits[number])
    position -= lift_after(edits, number)
    if is_deleted or not bounds[0].start <= position < bounds[1].start:
        return 0
    return -1 - position if oriented < 0 else position


@routine
def _rescore(context: Context, query: Query, candidate: Candidate) -> None:
    score_ungapped(context, query, candidate, True)
