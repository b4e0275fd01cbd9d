"""Finds a long read's chains, with no more seeds than it needs.

The first round looks up seeds that lie far apart, which settles most accurate reads. The second looks up all
seeds, and follows the rare ones. The third is for reads in repeats, and follows ever commoner seeds.
"""

from mapper.mapping.common.seeding import list_all_seeds
from mapper.mapping.common.state import Context, Query
from mapper.mapping.long.anchors import (
    anchor_diagonal,
    anchor_room,
    anchors_in,
    gather_anchors,
    list_spaced_seeds,
)
from mapper.mapping.long.arrays import array_share, is_mostly_array, measure_arrays
from mapper.mapping.long.chaining import extract_chains, make_chains
from mapper.mapping.long.fill_anchors import chain_anchors, shared_distance
from mapper.mapping.long.repeat_seeds import anchors_of, hits_of, rank_seeds, ranks_within, summed_hits
from mapper.model.constants import (
    ANCHOR_GROWTH,
    CHAIN_NOISE,
    CLOSE_CHAIN,
    CLOSE_GROWTH,
    FEW_CLOSE_CHAINS,
    FIRST_ANCHORS,
    LONG_UNIT,
    LONGEST_REPEAT,
    MAX_SEED_HITS,
    MAX_SPACED_VARIANTS,
    MAX_UNANCHORED,
    MIN_CHAIN_SPANS,
    MIN_CLOSE_BAR,
    MIN_SPACED_LENGTH,
    MOSAIC_SEEDS,
    MOSAIC_SHARE,
    NOISY_ARRAY_SHARE,
    SAMPLED_SEEDS,
    SINGLE_GAP,
    SPACED_RUNNER_UP,
    SPACED_SEED_SHARE,
    SPACED_SPAN_SHARE,
    SPARSE_CHAIN,
)
from seedmap_runtime.jit import Int64s, inline, routine


@routine
def find_plain_chain(context: Context, query: Query) -> bool:
    """The first round. Makes the candidates, best first, and says whether they will do."""
    if query.profile.length < MIN_SPACED_LENGTH or context.long_scores.variants > MAX_SPACED_VARIANTS:
        return False
    list_spaced_seeds(context, query)
    _chain_rare_seeds(context, query)
    return _is_plain(context, query)


@routine
def _chain_rare_seeds(context: Context, query: Query) -> Int64s:
    """Looks up the seeds that are listed, and chains the hits of the rare ones. Returns the anchors."""
    query.chains.is_local = query.chains.is_thinned = False
    anchors = gather_anchors(context, query)
    measure_arrays(query)
    return make_chains(context, query, anchors, _least_score(context))


@inline
def _least_score(context: Context) -> int:
    return int(MIN_CHAIN_SPANS * context.seeds.pattern.span)


@routine
def find_chains(context: Context, query: Query) -> None:
    """The other rounds. Makes the candidates, best first."""
    chains, least = query.chains, _least_score(context)
    list_all_seeds(context.seeds, query)
    anchors = _chain_rare_seeds(context, query)
    is_sparse = query.candidate_count == 0 or query.candidates[0].score < SPARSE_CHAIN
    if _needs_common_seeds(query, chains.common_seeds + chains.tandem_seeds * int(is_sparse)):
        anchors = _chain_in_repeat(context, query, rank_seeds(context, query, is_sparse), least)
    if query.candidate_count == 0 and query.offset == 0 and query.reaches_end:
        extract_chains(context, query, anchors, 1)  # in a very noisy read, a lone anchor may be all there is


@routine
def find_chains_in(context: Context, query: Query, start: int, end: int) -> None:
    """As `find_chains`, within an oriented interval. Two words in a row are enough."""
    query.chains.is_high_occurrence = query.chains.is_thinned = False
    query.chains.is_local = True
    measure_arrays(query)
    make_chains(context, query, anchors_in(context, query, start, end), context.seeds.pattern.span + 1)


@inline
def _is_plain(context: Context, query: Query) -> bool:
    """Whether one chain spans the read, with many of its seeds and no long gap, far ahead of all others."""
    if query.candidate_count == 0:
        return False
    best, count = query.candidates[0], query.chains.rows[0].count
    return (
        best.end - best.start >= SPACED_SPAN_SHARE * query.profile.length
        and count >= SPACED_SEED_SHARE * query.seed_count
        and _runner_up_anchors(query) <= SPACED_RUNNER_UP * count
        and _long_gaps(query, context.settings.band, 0) == 0
    )


@inline
def _needs_common_seeds(query: Query, passed_over: int) -> bool:
    """Whether the seeds that were passed over could make a better chain than the best.

    They could if they outnumber its lead, which counts as half of it at least, since close chains are
    aligned. They could also find a better way through a tandem array of long units.
    """
    if query.candidate_count == 0 or passed_over == 0:
        return passed_over > 0
    count = query.chains.rows[0].count
    return (
        passed_over > count - min(_runner_up_anchors(query), count // 2)
        or _long_gaps(query, LONG_UNIT, 0) > 1
    )


@routine
def _runner_up_anchors(query: Query) -> int:
    chains, most = query.chains.rows, 0
    for number in range(1, query.candidate_count):
        most = max(most, chains[number].count * chains[number].is_competitor)
    return most


@routine
def _long_gaps(query: Query, length: int, unanchored: int) -> int:
    """Counts the best chain's gaps that exceed `length` and have `unanchored` bases or more beside them."""
    chain, count = chain_anchors(query, query.candidates[0]), 0
    for at in range(1, len(chain)):
        is_long = abs(anchor_diagonal(chain[at]) - anchor_diagonal(chain[at - 1])) > length
        count += int(is_long and shared_distance(chain[at], chain[at - 1]) >= unanchored)
    return count


@routine
def _chain_in_repeat(context: Context, query: Query, ranks: Int64s, least: int) -> Int64s:
    """Chains the hits of ever more of the ranked seeds, until few loci are left. Returns the anchors."""
    rare = ranks_within(ranks, 0)
    rare_hits, query.chains.is_thinned = summed_hits(ranks[:rare]), True
    budget, room = FIRST_ANCHORS + rare_hits, max(len(anchor_room(context, query)) - rare_hits, 0)
    if len(ranks) and hits_of(ranks[0]) > MAX_SEED_HITS:
        query.chains.is_high_occurrence = True  # even the rarest seed can show only some of the copies
        return make_chains(
            context, query, anchors_of(context, query, ranks[: min(SAMPLED_SEEDS, len(ranks))]), least
        )
    few = FEW_CLOSE_CHAINS
    while True:
        taken = ranks_within(ranks, min(budget, room))
        anchors = make_chains(context, query, anchors_of(context, query, ranks[:taken]), least)
        if taken == ranks_within(ranks, room) or _is_settled(query, taken - rare, few):
            return anchors
        budget, few = ANCHOR_GROWTH * budget, few if is_mostly_array(query) else CLOSE_GROWTH * few


@inline
def _is_settled(query: Query, common: int, few: int) -> bool:
    """Whether more seeds would change nothing, after so many that are not rare.

    That is so if `few` chains are close to the best, and anchors show where its long gaps lie. It is also so
    for a foreign read that is a mosaic of repeats, where no chain has many of those seeds.
    """
    agreeing = query.chains.rows[0].count if query.candidate_count else 0
    if agreeing < MOSAIC_SHARE * common and common > MOSAIC_SEEDS and not _is_long_array(query):
        return True
    if query.candidate_count == 0:
        return False
    bar, close = CLOSE_CHAIN * query.candidates[0].score - CHAIN_NOISE, 0
    for number in range(query.candidate_count):
        close += int(query.candidates[number].score >= bar)
    return bar >= MIN_CLOSE_BAR and close <= few and not _long_gaps(query, SINGLE_GAP, MAX_UNANCHORED)


@inline
def _is_long_array(query: Query) -> bool:
    """In an array, a noisy read's errors make most of its rarest seeds, so no chain has many of those.

    A piece of a read must be longer than an interspersed repeat.
    """
    is_whole = query.offset == 0 and query.reaches_end != 0
    return array_share(query) >= NOISY_ARRAY_SHARE and (is_whole or query.profile.length > LONGEST_REPEAT)
