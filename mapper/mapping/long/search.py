"""Chooses among a long read's chains, by aligning those that are close to the best."""

from index.genome import circumference
from index.panel import has_variants
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import choose_alone, consider_for_best, is_competitor, set_prior
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query
from mapper.mapping.long.foreign import is_chance, is_partial, looks_foreign, partial_evidence
from mapper.mapping.long.gap_filling import align_chain
from mapper.mapping.long.haplotypes import credit_known_snvs
from mapper.mapping.long.insertions import begin_comparison, credit_insertions, note_alignment
from mapper.mapping.long.rounds import find_chains, find_chains_in, find_plain_chain
from mapper.model.constants import (
    ANCHOR_WORTH,
    CHAIN_NOISE,
    CLOSE_CHAIN,
    MAX_ALIGNED_BASES,
    MAX_CLOSE_CHAINS,
    NEAR_COPY_CHAIN,
    THINNED_BASE_WORTH,
)
from seedmap_runtime.jit import inline, routine

COPY_SPEED_UP = 64  # an alignment starts by copying the read, which is about so much faster for each base


@routine
def search_long(context: Context, query: Query) -> None:
    if find_plain_chain(context, query):
        _choose(context, query)
        if not query.chains.has_poor_patch:  # it may be an inversion, which needs all seeds
            return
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
    query.chains.has_poor_patch = False
    if query.candidate_count == 0:
        return
    covered = query.candidates[0].score
    _align_close_chains(context, query)
    for number in range(query.candidate_count):
        if not query.chains.rows[number].is_aligned:
            _score_by_estimate(context, query, number, covered)
    choose_alone(query)
    best = query.candidates[query.best]
    if is_chance(context, query, best):
        query.chosen = NONE
    query.joint_unseen = best.joint + _unseen_lead(context, query, best)


@inline
def _align_close_chains(context: Context, query: Query) -> None:
    """Scores them by their alignments, and sets `query.best`."""
    covered, aligned, bases = query.candidates[0].score, 0, 0
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        is_due = _is_cut_by_origin(context, query, candidate) and aligned < MAX_CLOSE_CHAINS
        is_due |= _is_worth_aligning(query, candidate, covered, aligned, bases)
        if is_due and _is_contender(query, number):
            if aligned == 1:
                begin_comparison(context, query)
            _score_by_alignment(context, query, number)
            if aligned:
                note_alignment(context, query)
            bases += candidate.end - candidate.start + query.profile.length // COPY_SPEED_UP
            aligned += 1
            set_prior(context, query, candidate)
            consider_for_best(query, number)
    if aligned > 1:
        _compare_with_credit(context, query)


@inline
def _compare_with_credit(context: Context, query: Query) -> None:
    """Chooses `query.best` again. The others' priors take in their credit, less that of the best."""
    credit_insertions(context, query)
    query.best = NONE
    for number in range(query.candidate_count):
        if query.chains.rows[number].is_aligned:
            query.candidates[number].prior += query.chains.rows[number].credit
            consider_for_best(query, number)
    for number in range(query.candidate_count):
        if query.chains.rows[number].is_aligned:
            query.candidates[number].prior -= query.chains.rows[query.best].credit


@inline
def _is_contender(query: Query, number: int) -> bool:
    """Whether it competes with the best chain or with the best alignment, which may reach much further."""
    is_chain_competitor = query.chains.rows[number].is_competitor != 0
    return is_chain_competitor or is_competitor(query.candidates[number], query.candidates[query.best])


@inline
def _score_by_estimate(context: Context, query: Query, number: int, covered: int) -> None:
    """Scores a chain that was not aligned, by how it compares with the best chain, which scored `covered`."""
    candidate, best = query.candidates[number], query.candidates[query.best]
    is_contender = _is_contender(query, number)
    estimate = max(best.score, 0) * candidate.score // covered
    if query.chains.is_thinned and is_contender:
        estimate = max(best.score - THINNED_BASE_WORTH * (covered - candidate.score), estimate)
    if not is_contender and best.start_lift != best.end_lift and _is_cut_by_origin(context, query, candidate):
        estimate = 0  # it is the other side of the best alignment, which went on across the origin
    candidate.score = candidate.potential = min(estimate, best.score - 1)
    set_prior(context, query, candidate)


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
    return -ANCHOR_WORTH * query.chains.rows[best.chain].count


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
    candidate.potential = candidate.score
    chain.is_partial = is_partial(context, query, candidate)
    if chain.is_partial:
        chain.evidence = partial_evidence(context, query, candidate)
