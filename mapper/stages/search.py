"""Spends effort by need: rounds of ever more anchors, until what is still unseen cannot matter."""

import numpy as np

from index.jit import inline, routine
from mapper.align.profile import perfect_score
from mapper.alignments import NONE
from mapper.scoring import PHRED, odds_to_score
from mapper.stages.anchors import follow_seeds, sample_crowded_seeds
from mapper.stages.complexity import is_simple
from mapper.stages.divergence import may_be_diverged, rescore_if_diverged
from mapper.stages.extension import extend_with_gaps, score_candidates
from mapper.stages.extra_seeds import follow_extra_seeds
from mapper.stages.mapq import is_weak, weigh_rivals
from mapper.stages.pairing import choose_pair, choose_single, joint_weight
from mapper.stages.seeding import ask_for_buckets, ask_for_entries, locate, seeds_of
from mapper.stages.state import (
    FOREIGN_SCORE,
    MAX_CANDIDATES,
    REPORT_SCORE,
    Context,
    Query,
    is_small_reference,
)
from mapper.stages.unseen import foreign_doubt

# A column for each round. The first two use a few seeds that do not overlap; the last tries extra seeds.
CONFIDENCE = np.array([0, 60, 60, 45, 36, 21]) * PHRED  # a round is run if the choice is less sure than this
HITS_PER_SEED = np.array([3, 6, 6, 32, 300, 0])
NEW_CANDIDATES = np.array([0, 24, 24, 96, 400, 0])
RESCUES = np.array([3, 4, 6, 16, 48, 8])
ALL_SEEDS_ROUND = 2
EXTRA_ROUND = len(CONFIDENCE) - 1
NEIGHBOUR_ROUND = EXTRA_ROUND
SAMPLED_HITS = 32
ALL_ALIGNMENTS_HITS = 500  # for each seed, as in bwa mem
PLACEMENT_CONFIDENCE = 20 * PHRED  # enough where rivals keep MAPQ low in any case
OUTWEIGHED = 6 * PHRED


@inline
def search_read(context: Context, query: Query) -> None:
    """`search_single` for a whole read, which may be from a diverged stretch."""
    search_single(context, query, len(CONFIDENCE))
    if may_be_diverged(query) and rescore_if_diverged(context, query, query):
        search_single(context, query, len(CONFIDENCE))


@inline
def search_pair(context: Context, first: Query, second: Query) -> None:
    _search_both(context, first, second)
    # A read that is found to be diverged may then rescue its mate, which gets its turn again.
    while may_be_diverged(first) or may_be_diverged(second):
        if not rescore_if_diverged(context, first, second) | rescore_if_diverged(context, second, first):
            break
        _search_both(context, first, second)


@routine
def search_single(context: Context, query: Query, rounds: int) -> None:
    """Takes over from round 0's anchors, and leaves the choice in `query.chosen`."""
    score_candidates(context, query)
    choose_single(context, query)
    for effort in range(1, rounds):
        best = REPORT_SCORE if query.chosen == NONE else query.candidates[query.chosen].joint
        if not _is_unsettled(context, query, best, effort):
            break
        _widen(context, query, effort)
        choose_single(context, query)


@routine
def _search_both(context: Context, first: Query, second: Query) -> None:
    score_candidates(context, first)
    score_candidates(context, second)
    choose_pair(context, first, second, RESCUES[0])
    for effort in range(1, len(CONFIDENCE)):
        more_first = _is_unsettled(context, first, joint_weight(first, second), effort)
        more_second = _is_unsettled(context, second, joint_weight(second, first), effort)
        if not (more_first or more_second):
            break
        if more_first:
            _widen(context, first, effort)
        if more_second:
            _widen(context, second, effort)
        choose_pair(context, first, second, RESCUES[effort])


@routine
def search_all(context: Context, query: Query) -> None:
    """Finds the other loci of a read that is placed, for `all_alignments`. The choice stays as it is."""
    _look_up_all_seeds(context, query)
    follow_seeds(context, query, ALL_ALIGNMENTS_HITS, MAX_CANDIDATES)
    sample_crowded_seeds(context, query, ALL_ALIGNMENTS_HITS)
    if is_small_reference(context):
        follow_extra_seeds(context, query)
    score_candidates(context, query)
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        if number != query.chosen and candidate.potential > max(candidate.score, FOREIGN_SCORE):
            extend_with_gaps(context, query, number)


@routine
def _is_unsettled(context: Context, query: Query, best: int, effort: int) -> bool:
    doubt = query.joint_unseen - best
    if query.chosen == NONE and (effort <= ALL_SEEDS_ROUND or is_small_reference(context)):
        return True  # these rounds are cheap, and the read may be diverged, or its locus masked or short
    if query.profile.length < context.seeds.pattern.span and not is_small_reference(context):
        return False
    if query.chosen == NONE:
        return max(doubt, foreign_doubt(context, query)) > -CONFIDENCE[effort]
    if effort <= ALL_SEEDS_ROUND and query.candidates[query.chosen].prior < 0:
        return True  # it is on an ALT contig, and a worse fit in the primary assembly would win
    if doubt <= -CONFIDENCE[effort] or (effort > ALL_SEEDS_ROUND and is_simple(query.profile)):
        return False
    if effort > ALL_SEEDS_ROUND and is_weak(query, query.chosen):
        # More copies of a scrap would change nothing. A locus that fits the whole read would.
        return foreign_doubt(context, query) > -CONFIDENCE[effort]
    odds, ties, _ = weigh_rivals(context, query)
    if ties and query.candidates[query.chosen].score == perfect_score(query.profile, 0, query.profile.length):
        return effort <= ALL_SEEDS_ROUND
    return doubt > -PLACEMENT_CONFIDENCE or doubt > odds_to_score(odds) - OUTWEIGHED


@routine
def _widen(context: Context, query: Query, effort: int) -> None:
    if effort == ALL_SEEDS_ROUND:
        _look_up_all_seeds(context, query)
    if effort == EXTRA_ROUND:
        if not query.extra_share:
            follow_extra_seeds(context, query)
    else:
        follow_seeds(context, query, HITS_PER_SEED[effort], NEW_CANDIDATES[effort])
    if effort == EXTRA_ROUND - 1:
        sample_crowded_seeds(context, query, SAMPLED_HITS)
    score_candidates(context, query)


@routine
def _look_up_all_seeds(context: Context, query: Query) -> None:
    ask_for_buckets(context.seeds, query, 1)
    ask_for_entries(context.seeds, seeds_of(query))
    locate(context.seeds, seeds_of(query))
