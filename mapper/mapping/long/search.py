"""Chooses among a long read's chains, by aligning those that are close to the best."""

from index.genome import circumference
from index.panel import has_variants
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import choose_alone, consider_for_best, is_competitor, set_prior
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query
from mapper.mapping.long.chaining import find_chains, find_chains_in
from mapper.mapping.long.foreign import is_chance, is_partial, looks_foreign, partial_evidence
from mapper.mapping.long.gap_filling import align_chain
from mapper.mapping.long.haplotypes import credit_known_snvs
from mapper.mapping.long.voting import left_out_odds
from mapper.model.constants import (
    ANCHOR_WORTH,
    CHAIN_NOISE,
    CLOSE_CHAIN,
    LONG_MAPQ_SCALE,
    MAX_ALIGNED_BASES,
    MAX_CLOSE_CHAINS,
    NEAR_COPY_CHAIN,
)
from mapper.model.scoring import odds_to_score
from seedmap_runtime.jit import inline, routine

COPY_SPEED_UP = 64  # an alignment starts by copying the read, which is about so much faster for each base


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
        is_contender = query.chains.rows[number].is_competitor != 0
        is_cut = _is_cut_by_origin(context, query, candidate)
        if is_contender and (
            (is_cut and aligned < MAX_CLOSE_CHAINS)
            or _is_worth_aligning(query, candidate, covered, aligned, bases)
        ):
            bases += candidate.end - candidate.start + query.profile.length // COPY_SPEED_UP
            aligned += 1
            _score_by_alignment(context, query, number)
        elif (
            is_cut
            and not is_contender
            and query.candidates[query.best].start_lift != query.candidates[query.best].end_lift
        ):
            candidate.score = 0  # it is the other side of the best alignment, which went on across the origin
        else:
            best_score = query.candidates[query.best].score
            candidate.score = min(max(best_score, 0) * candidate.score // covered, best_score - 1)
        candidate.potential = candidate.score
        set_prior(context, query, candidate)
        if query.chains.rows[number].is_aligned:
            consider_for_best(query, number)
    choose_alone(query)
    best = query.candidates[query.best]
    if is_chance(context, query, best):
        query.chosen = NONE
    query.joint_unseen = best.joint + _unseen_lead(context, query, best)


@inline
def _is_cut_by_origin(context: Context, query: Query, candidate: Candidate) -> bool:
    """Whether its read runs off a circular contig. A chain ends there, so its score says too little."""
    length, start = circumference(context.genome, candidate.contig), context.genome.starts[candidate.contig]
    low = -start - length if candidate.diagonal < 0 else start
    return length > 0 and (
        candidate.start_diagonal < low or candidate.end_diagonal + query.profile.length > low + length
    )


@inline
def _is_worth_aligning(query: Query, candidate: Candidate, covered: int, aligned: int, bases: int) -> bool:
    """`covered` is the best chain's score. MAPQ needs one suboptimal hit, which may exceed the budget."""
    if candidate.score < CLOSE_CHAIN * covered - CHAIN_NOISE:
        return False
    if aligned == 0:
        return True
    best = query.candidates[query.best]
    if looks_foreign(query, best):
        return aligned == 1 and candidate.score >= NEAR_COPY_CHAIN * covered
    if aligned > 1 and bases >= MAX_ALIGNED_BASES:
        return False
    is_near_copy = candidate.score >= NEAR_COPY_CHAIN * covered - CHAIN_NOISE
    return aligned < MAX_CLOSE_CHAINS or (is_near_copy and not query.chains.rows[best.chain].is_partial)


@inline
def _unseen_lead(context: Context, query: Query, best: Candidate) -> int:
    """The odds, as a score, of the loci that have no chain against the best one."""
    if query.chains.is_high_occurrence:
        return ANCHOR_WORTH
    runner_up = NO_SCORE
    for number in range(query.candidate_count):
        if is_competitor(query.candidates[number], best) and query.chains.rows[number].is_aligned:
            runner_up = max(runner_up, query.candidates[number].score)
    # A locus with fewer votes than the runner-up is taken to be no better than that.
    lag = int(LONG_MAPQ_SCALE * (best.score - runner_up)) if runner_up > 0 else 0
    left_out = odds_to_score(left_out_odds(context, best, lag))
    return max(-ANCHOR_WORTH * query.chains.rows[best.chain].count, left_out)


@inline
def _score_by_alignment(context: Context, query: Query, number: int) -> None:
    candidate, path, length = query.candidates[number], context.scratch.path, query.profile.length
    chain = query.chains.rows[candidate.chain]
    chain.is_aligned = True
    if not align_chain(context, query, number):
        candidate.score = NO_SCORE
        return
    candidate.score, candidate.start, candidate.end = path.score, path.read_start, path.read_end
    candidate.start_diagonal, candidate.end_diagonal = path.start - path.read_start, path.end - path.read_end
    if candidate.diagonal < 0:
        candidate.start, candidate.end = length - path.read_end, length - path.read_start
        candidate.start_diagonal = -path.end - candidate.start
        candidate.end_diagonal = -path.start - candidate.end
    if has_variants(context.panel):
        credit_known_snvs(context, candidate)
    chain.is_partial = is_partial(context, query, candidate)
    if chain.is_partial:
        chain.evidence = partial_evidence(context, query, candidate)
