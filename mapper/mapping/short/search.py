"""Searches in rounds that follow ever more hits, until the loci that are still unseen cannot matter."""

from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import is_alternative, weigh_competitors
from mapper.mapping.common.complexity import is_simple
from mapper.mapping.common.hits import follow_seeds, sample_high_occurrence_seeds
from mapper.mapping.common.seeding import list_all_seeds, look_up, seeds_of
from mapper.mapping.common.state import (
    MAX_CANDIDATES,
    Candidate,
    Context,
    Query,
    foreign_score,
    is_small_reference,
)
from mapper.mapping.short.arrays import (
    follow_into_array,
    has_array_seed,
    is_ambiguous_in_array,
    lacks_a_good_copy,
)
from mapper.mapping.short.divergence import may_be_diverged, rescore_if_diverged
from mapper.mapping.short.extension import extend_with_gaps, score_candidates
from mapper.mapping.short.extra_seeds import follow_extra_seeds
from mapper.mapping.short.mapq import is_weak, short_mapq_scale
from mapper.mapping.short.pairing import choose_pair, choose_single, joint_weight
from mapper.mapping.short.unseen import foreign_doubt, has_unfollowed_hits
from mapper.model.constants import (
    ALL_ALIGNMENTS_HITS,
    ALL_SEEDS_ROUND,
    ARRAY_RESCUES,
    DIVERGED_COST,
    NEGLIGIBLE_DOUBT,
    PLACEMENT_CONFIDENCE,
    REPORT_SCORE,
    ROUND_CANDIDATES,
    ROUND_CONFIDENCE,
    ROUND_HITS,
    ROUND_RESCUES,
    SAMPLED_HITS,
    SIMPLE_SAMPLED_HITS,
)
from mapper.model.scoring import odds_to_score
from seedmap_runtime.jit import inline, routine

EXTRA_ROUND = len(ROUND_CONFIDENCE) - 1
SAMPLING_ROUND = EXTRA_ROUND - 1


@inline
def search_read(context: Context, query: Query) -> None:
    """`search_single` for a whole read, which may be from a diverged stretch."""
    search_single(context, query, len(ROUND_CONFIDENCE))
    if may_be_diverged(context, query) and rescore_if_diverged(context, query, query):
        search_single(context, query, len(ROUND_CONFIDENCE))


@inline
def search_pair(context: Context, first: Query, second: Query) -> None:
    _search_both(context, first, second)
    # A read that is found to be diverged may then rescue its mate, which gets its turn again.
    while may_be_diverged(context, first) or may_be_diverged(context, second):
        if not rescore_if_diverged(context, first, second) | rescore_if_diverged(context, second, first):
            break
        _search_both(context, first, second)


@routine
def search_single(context: Context, query: Query, rounds: int) -> None:
    """Starts from round 0's candidates, and leaves the choice in `query.chosen`."""
    score_candidates(context, query)
    choose_single(context, query)
    for round_number in range(1, rounds):
        best = REPORT_SCORE if query.chosen == NONE else query.candidates[query.chosen].joint
        if not _is_unsettled(context, query, best, round_number):
            break
        if _widen(context, query, round_number):
            choose_single(context, query)


@routine
def _search_both(context: Context, first: Query, second: Query) -> None:
    score_candidates(context, first)
    score_candidates(context, second)
    choose_pair(context, first, second, ROUND_RESCUES[0])
    for round_number in range(1, len(ROUND_CONFIDENCE)):
        more_first = _is_unsettled(context, first, joint_weight(first, second), round_number)
        more_second = _is_unsettled(context, second, joint_weight(second, first), round_number)
        if not (more_first or more_second):
            break
        is_ambiguous = is_ambiguous_in_array(context, first) and is_ambiguous_in_array(context, second)
        is_wider = more_first and _widen(context, first, round_number)
        if (more_second and _widen(context, second, round_number)) or is_wider:
            first.is_in_array = second.is_in_array = first.is_in_array | second.is_in_array
            needs_few = is_ambiguous or (first.is_in_array and round_number < ALL_SEEDS_ROUND)
            choose_pair(context, first, second, ARRAY_RESCUES if needs_few else ROUND_RESCUES[round_number])


@routine
def search_all(context: Context, query: Query) -> None:
    """Finds the other loci of a read that is placed, for `all_alignments`. The choice stays as it is."""
    _look_up_all_seeds(context, query)
    follow_seeds(context, query, ALL_ALIGNMENTS_HITS, MAX_CANDIDATES)
    sample_high_occurrence_seeds(context, query, ALL_ALIGNMENTS_HITS)
    if is_small_reference(context):
        follow_extra_seeds(context, query)
    score_candidates(context, query)
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        if number != query.chosen and candidate.potential > max(candidate.score, foreign_score(context)):
            extend_with_gaps(context, query, number)


@routine
def _is_unsettled(context: Context, query: Query, best: int, round_number: int) -> bool:
    """Whether the read needs this round. `best` is the joint weight of the present choice."""
    doubt = query.joint_unseen - best
    if query.chosen == NONE and (round_number <= ALL_SEEDS_ROUND or is_small_reference(context)):
        return True  # these rounds are cheap, and the read may be diverged, or its locus masked or short
    if query.is_diverged and is_small_reference(context) and not has_unfollowed_hits(query):
        return True  # only the dense table shows relatives that are as far from the read as its choice is
    if query.profile.length < context.seeds.pattern.span and not is_small_reference(context):
        return False
    if query.chosen == NONE:
        return max(doubt, foreign_doubt(context, query)) > -ROUND_CONFIDENCE[round_number]
    if round_number <= ALL_SEEDS_ROUND and _is_on_alt(context, query.candidates[query.chosen]):
        return True  # it is on an ALT contig, and a worse fit in the primary assembly would win
    if doubt <= -ROUND_CONFIDENCE[round_number] or (
        round_number > ALL_SEEDS_ROUND and is_simple(query.profile)
    ):
        return False
    if round_number >= ALL_SEEDS_ROUND and is_ambiguous_in_array(context, query):
        return round_number < EXTRA_ROUND and lacks_a_good_copy(context, query)
    if round_number > ALL_SEEDS_ROUND and is_weak(context, query, query.chosen):
        # After a weak partial hit, search on only if a full-length hit may still be missing.
        return foreign_doubt(context, query) > -ROUND_CONFIDENCE[round_number]
    is_poor = query.is_diverged or may_be_diverged(context, query)
    if (
        round_number > ALL_SEEDS_ROUND
        and is_poor
        and _native_odds(context, query) <= -ROUND_CONFIDENCE[round_number]
    ):
        return False
    odds, ties, _ = weigh_competitors(context, query, short_mapq_scale(context, query))
    if ties and query.candidates[query.chosen].score == perfect_score(query.profile, 0, query.profile.length):
        return round_number <= ALL_SEEDS_ROUND
    return doubt > -PLACEMENT_CONFIDENCE or doubt > odds_to_score(odds) - NEGLIGIBLE_DOUBT


@inline
def _is_on_alt(context: Context, candidate: Candidate) -> bool:
    return candidate.prior < 0 and is_alternative(context, candidate)


@inline
def _native_odds(context: Context, query: Query) -> int:
    """That a read whose choice fits poorly is native. In a repeat, it may be a relative that is foreign."""
    odds = foreign_doubt(context, query)
    return odds if has_unfollowed_hits(query) else max(odds, context.native_prior - DIVERGED_COST)


@routine
def _widen(context: Context, query: Query, round_number: int) -> bool:
    """Runs one round, unless it has been run: adds candidates, and scores them. Returns whether it ran."""
    if round_number <= query.last_round:
        return False
    if query.last_round < ALL_SEEDS_ROUND <= round_number:
        _look_up_all_seeds(context, query)
    query.last_round = round_number
    if round_number == EXTRA_ROUND:
        follow_extra_seeds(context, query)
    elif (round_number > ALL_SEEDS_ROUND and is_simple(query.profile)) or (
        round_number == SAMPLING_ROUND and is_ambiguous_in_array(context, query)
    ):
        sample_high_occurrence_seeds(context, query, SIMPLE_SAMPLED_HITS)  # any copy will do
    else:
        follow_seeds(context, query, ROUND_HITS[round_number], ROUND_CANDIDATES[round_number])
        query.is_in_array |= has_array_seed(query)
        if round_number == SAMPLING_ROUND:
            sample_high_occurrence_seeds(context, query, SAMPLED_HITS)
        elif query.candidate_count == 0 and query.is_in_array:
            follow_into_array(context, query)
    score_candidates(context, query)
    return True


@routine
def _look_up_all_seeds(context: Context, query: Query) -> None:
    list_all_seeds(context.seeds, query)
    look_up(context.seeds, query, seeds_of(query))
