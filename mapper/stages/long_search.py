"""Chooses among a long read's chains, by aligning those that are close to the best."""

from index.jit import inline, routine
from mapper.alignments import NONE
from mapper.scoring import PHRED, odds_to_score
from mapper.stages.candidates import consider_for_best, is_rival
from mapper.stages.chaining import find_chains, find_chains_in
from mapper.stages.extension import prior_of
from mapper.stages.final import align_candidate
from mapper.stages.foreign import is_chance, is_partial, looks_foreign, partial_evidence
from mapper.stages.long_mapq import long_mapq_scale
from mapper.stages.pairing import choose_alone
from mapper.stages.state import NO_SCORE, Candidate, Context, Query
from mapper.stages.voting import left_out_odds

CLOSE_CHAIN, NEAR_COPY = 0.7, 0.9  # of the best chain's score
CHAIN_NOISE = 30  # bases
MAX_CLOSE = 10  # chains that are aligned; near copies are aligned beyond these
MAX_ALIGNED_BASES = 2_000_000
COPYING = 64  # an alignment starts with a copy of the read, which is about this much faster for each base
ANCHOR_WORTH = 8 * PHRED  # how much less likely each of a chain's anchors makes an unseen, better locus


@routine
def search_long(context: Context, query: Query) -> None:
    find_chains(context, query)
    _choose(context, query)


@routine
def search_long_in(context: Context, query: Query, start: int, end: int) -> None:
    """Searches only a short oriented interval, with far more sensitive anchors."""
    find_chains_in(context, query, start, end)
    _choose(context, query)


@routine
def _choose(context: Context, query: Query) -> None:
    query.best = query.chosen = query.aligned = NONE
    if query.candidate_count == 0:
        return
    covered, aligned, bases = query.candidates[0].score, 0, 0
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        is_contender = query.chains.rows[number].is_rival != 0
        if is_contender and _is_worth_aligning(query, candidate, covered, aligned, bases):
            bases += candidate.end - candidate.start + query.profile.length // COPYING
            aligned += 1
            _score_by_alignment(context, query, number)
        else:
            best_score = query.candidates[query.best].score
            candidate.score = min(max(best_score, 0) * candidate.score // covered, best_score - 1)
        candidate.prior, candidate.potential = prior_of(context, query, candidate), candidate.score
        if query.chains.rows[number].is_aligned:
            consider_for_best(query, number)
    choose_alone(query)
    best = query.candidates[query.best]
    if is_chance(context, query, best):
        query.chosen = NONE
    query.joint_unseen = best.joint + _unseen_lead(context, query, best)


@inline
def _is_worth_aligning(query: Query, candidate: Candidate, covered: int, aligned: int, bases: int) -> bool:
    """`covered` is the best chain's score. MAPQ rests on one close rival, so that may exceed the budget."""
    if candidate.score < CLOSE_CHAIN * covered - CHAIN_NOISE:
        return False
    if aligned == 0:
        return True
    best = query.candidates[query.best]
    if looks_foreign(query, best):
        return aligned == 1 and candidate.score >= NEAR_COPY * covered
    if aligned > 1 and bases >= MAX_ALIGNED_BASES:
        return False
    is_near_copy = candidate.score >= NEAR_COPY * covered - CHAIN_NOISE
    return aligned < MAX_CLOSE or (is_near_copy and not query.chains.rows[best.chain].is_partial)


@inline
def _unseen_lead(context: Context, query: Query, best: Candidate) -> int:
    """The odds, as a score, of the loci that have no chain against the best one."""
    if query.chains.is_crowded:
        return ANCHOR_WORTH
    runner_up = NO_SCORE
    for number in range(query.candidate_count):
        if is_rival(query.candidates[number], best) and query.chains.rows[number].is_aligned:
            runner_up = max(runner_up, query.candidates[number].score)
    # A locus with fewer votes than the runner-up is taken to be no better than that.
    lag = int(long_mapq_scale(context, query) * (best.score - runner_up)) if runner_up > 0 else 0
    left_out = odds_to_score(left_out_odds(context, best, lag))
    return max(-ANCHOR_WORTH * query.chains.rows[best.chain].count, left_out)


@inline
def _score_by_alignment(context: Context, query: Query, number: int) -> None:
    candidate, path, length = query.candidates[number], context.scratch.path, query.profile.length
    chain = query.chains.rows[candidate.chain]
    chain.is_aligned = True
    if not align_candidate(context, query, number):
        candidate.score = NO_SCORE
        return
    candidate.score, candidate.start, candidate.end = path.score, path.read_start, path.read_end
    candidate.start_diagonal, candidate.end_diagonal = path.start - path.read_start, path.end - path.read_end
    if candidate.diagonal < 0:
        candidate.start, candidate.end = length - path.read_end, length - path.read_start
        candidate.start_diagonal = -path.end - candidate.start
        candidate.end_diagonal = -path.start - candidate.end
    chain.is_partial = is_partial(context, query, candidate)
    if chain.is_partial:
        chain.evidence = partial_evidence(context, query, candidate)
