"""Chooses among a long read's chains, by aligning those that are close to the best."""

from index.jit import inline, routine
from mapper.scoring import PHRED
from mapper.stages.candidates import consider_for_best, is_rival
from mapper.stages.chaining import find_chains
from mapper.stages.extension import prior_of
from mapper.stages.final import align_candidate
from mapper.stages.pairing import choose_alone
from mapper.stages.state import NO_SCORE, Context, Query

CLOSE_CHAIN = 0.7  # of the best chain's score
CHAIN_NOISE = 30  # bases
MAX_ALIGNED, MAX_ALIGNED_BASES = 10, 2_000_000
ANCHOR_WORTH = 8 * PHRED  # how much less likely each of a chain's anchors makes an unseen, better locus


@routine
def search_long(context: Context, query: Query) -> None:
    find_chains(context, query)
    if query.candidate_count == 0:
        return
    leader = query.candidates[0]
    covered, rivals = leader.score, 0  # a bit for each chain, set before aligning moves the leader's ends
    for number in range(query.candidate_count):
        rivals |= int(number == 0 or is_rival(query.candidates[number], leader)) << number
    aligned = 0
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        close = candidate.score >= CLOSE_CHAIN * covered - CHAIN_NOISE and rivals >> number & 1
        candidate.prior = prior_of(context, query, candidate)
        if close and _may_align_another(query, aligned):
            _score_by_alignment(context, query, number)
            aligned += 1
        else:
            candidate.score = max(leader.score, 0) * candidate.score // covered
        if close:
            consider_for_best(query, number)
        else:
            candidate.score = min(candidate.score, query.candidates[query.best].score - 1)
        candidate.potential = candidate.score
    choose_alone(query)
    best = query.candidates[query.best]
    if query.chains.is_crowded:
        query.joint_unseen = best.joint + ANCHOR_WORTH
    else:
        query.joint_unseen = best.joint - ANCHOR_WORTH * query.chains.rows[best.chain].count


@inline
def _may_align_another(query: Query, aligned: int) -> bool:
    """The first rival is always aligned, since MAPQ rests on it."""
    return aligned < 2 or (aligned < MAX_ALIGNED and aligned * query.profile.length < MAX_ALIGNED_BASES)


@inline
def _score_by_alignment(context: Context, query: Query, number: int) -> None:
    candidate, path, length = query.candidates[number], context.scratch.path, query.profile.length
    if not align_candidate(context, query, number):
        candidate.score = NO_SCORE
        return
    candidate.score, candidate.start, candidate.end = path.score, path.read_start, path.read_end
    candidate.start_diagonal, candidate.end_diagonal = path.start - path.read_start, path.end - path.read_end
    if candidate.diagonal < 0:
        candidate.start, candidate.end = length - path.read_end, length - path.read_start
        candidate.start_diagonal = -path.end - candidate.start
        candidate.end_diagonal = -path.start - candidate.end
