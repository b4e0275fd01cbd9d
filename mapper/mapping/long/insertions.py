"""Lets a long gap count as one event, whatever its length, when a read's alignments are compared.

Inserted bases score nothing, so an alignment with a mobile element of 300 bases would lose to a paralogue
that has the element and dozens of SNVs. To compare the two on the bases that both align, each inserted base
is credited with what it scores in the best alignment that has a place for it.
"""

from index.genome import fetch
from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.data.alignments import NONE
from mapper.mapping.common.long_state import Compared
from mapper.mapping.common.state import NO_SCORE, Context, Query, forward_interval
from mapper.mapping.long.arrays import is_mostly_array
from mapper.model.constants import ARRAY_EVENT_COST, EVENT_COST, MAX_PRICED_GAP, MIN_EVENT
from mapper.model.scoring import GOOD_MATCH, gap_cost
from seedmap_runtime.jit import inline, routine

UNSCORED = -(1 << 15)


@inline
def begin_comparison(context: Context, query: Query) -> None:
    """Call this before a query's second chain is aligned. It notes the first alignment."""
    compared = context.scratch.long.compared
    compared.insertion_count, compared.unscored, compared.best_score = 0, query.profile.length, NO_SCORE
    for at in range(query.profile.length):
        compared.base_scores[at] = UNSCORED
    note_alignment(context, query)


@routine
def note_alignment(context: Context, query: Query) -> None:
    """Keeps the long gaps and the bases' scores of the alignment that was just made, if there is one."""
    if query.aligned == NONE:
        return
    path, compared = context.scratch.path, context.scratch.long.compared
    is_best, compared.best_score = path.score > compared.best_score, max(path.score, compared.best_score)
    event_cost = ARRAY_EVENT_COST if is_mostly_array(query) else EVENT_COST
    row, position, owed = path.read_start, path.start, 0
    for at in range(path.cigar_length):
        kind, length = kind_of(path.cigar[at]), length_of(path.cigar[at])
        cost = 0 if kind == MATCH else gap_cost(context.long_scores, min(length, MAX_PRICED_GAP))
        if kind != MATCH and length >= MIN_EVENT:
            query.chains.rows[query.aligned].credit += max(cost - event_cost, 0)
            _note_insertion(compared, query, row, length * int(kind == INSERTION))
        elif kind == DELETION:
            owed += cost
        elif is_best or compared.unscored:
            _note_bases(
                context, query, row, position if kind == MATCH else NONE, length, owed + cost, is_best
            )
            owed = 0
        row, position = row + length * int(kind != DELETION), position + length * int(kind != INSERTION)


@inline
def _as_sequenced(query: Query, row: int, length: int) -> tuple[int, int]:
    """So many of the path's rows, as an interval of the read."""
    shift = query.profile.length * int(query.candidates[query.aligned].diagonal < 0)
    return forward_interval(row - shift, row + length - shift)


@inline
def _note_insertion(compared: Compared, query: Query, row: int, length: int) -> None:
    if length and compared.insertion_count < len(compared.insertions):
        insertion = compared.insertions[compared.insertion_count]
        insertion.chain = query.aligned
        insertion.start, insertion.end = _as_sequenced(query, row, length)
        compared.insertion_count += 1


@inline
def _note_bases(
    context: Context, query: Query, row: int, position: int, length: int, owed: int, replaces: bool
) -> None:
    """Scores bases that face `position` onward, or that are inserted if that is NONE.

    The first bears `owed`, the cost of the gap before it. Only `replaces` changes a score that is there.
    """
    scratch, compared, scores = context.scratch, context.scratch.long.compared, context.long_scores
    facing = length * int(position != NONE)
    target = fetch(context.genome, scratch.path.contig, position, position + facing, False, scratch.window)
    start, end = _as_sequenced(query, row, length)
    for step in range(length):
        offset = end - 1 - step if query.candidates[query.aligned].diagonal < 0 else start + step
        is_new, score = compared.base_scores[offset] == UNSCORED, -owed * int(step == 0)
        if facing:
            score += pair_score(
                scores, scratch.bases[row + step], scratch.quality_indices[row + step], target[step]
            )
        if is_new or replaces:
            compared.base_scores[offset] = max(score, UNSCORED + 1)
            compared.unscored -= int(is_new)


@routine
def credit_insertions(context: Context, query: Query) -> None:
    """Adds to each chain's `credit` what its inserted bases score in the other alignments.

    What it aligns beyond the ends of `query.best` is taken off, so that only the shared bases are compared.
    """
    compared = context.scratch.long.compared
    for number in range(compared.insertion_count):
        insertion, total = compared.insertions[number], 0
        for at in range(insertion.start, insertion.end):
            total += compared.base_scores[at] if compared.base_scores[at] != UNSCORED else 0
        query.chains.rows[insertion.chain].credit += max(total, 0)
    best = query.candidates[query.best]
    for number in range(query.candidate_count):
        other, chain = query.candidates[number], query.chains.rows[number]
        beyond = max(best.start - other.start, 0) + max(other.end - best.end, 0)
        chain.credit = max(chain.credit - GOOD_MATCH * beyond, 0)
