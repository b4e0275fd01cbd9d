"""Anchors for a long read that lies in a repeat, from those of its seeds that tell the copies apart.

In a satellite array or an allele library, nearly every seed hits thousands of copies. Only a seed that
holds a variant has fewer hits. So the seeds are ranked by their hits, and the rarest give anchors first.

One variant makes many overlapping seeds rare, and a chain must count it once. So seeds fall into *tiers* by
their hits, and those of one tier may not overlap, flanks included. A seed can serve in several tiers, since
it has fewer hits with longer flanks.
"""

from index.bases import base_mask
from index.genome import PADDING, genome_end
from index.seeds import FLANKS
from mapper.align.profile import read_word
from mapper.mapping.common.depths import choose_depth, deepen
from mapper.mapping.common.hits import diagonal_of
from mapper.mapping.common.long_state import TIERS
from mapper.mapping.common.seeding import repeats_earlier
from mapper.mapping.common.state import Context, Query, Seed, oriented_word
from mapper.mapping.long.anchors import add_anchor, anchor_room, has_hits, is_in_tandem
from mapper.model.constants import MAX_SEED_HITS, RARE_HITS, SAMPLED_COPIES
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros
from seedmap_runtime.jit.sorting import sort

# A *rank* is a sort key. From the highest bits down it has a seed's hits at some depth, its number, and
# that depth.
DEPTH_BITS, NUMBER_BITS = 2, 25


@routine
def rank_seeds(context: Context, query: Query, with_tandem: bool) -> Int64s:
    """The ranks of the seeds that may give anchors, rarest first."""
    ranks, tier_ends, count = context.scratch.long.seed_ranks, context.scratch.long.tier_ends, 0
    for tier in range(TIERS):
        tier_ends[tier] = 0
    for number in range(query.seed_count):
        if has_hits(query.seeds[number]) and not repeats_earlier(query.seeds, number):
            count += _rank_seed(context, query, number, with_tandem, ranks[count:])
    sort(ranks[:count])
    return ranks[:count]


@inline
def _rank_seed(context: Context, query: Query, number: int, with_tandem: bool, ranks: Int64s) -> int:
    """Writes a rank for each depth at which the seed enters a lower tier that has room. Returns how many."""
    seed, tier_ends, last_tier, count = query.seeds[number], context.scratch.long.tier_ends, TIERS, 0
    choose_depth(context.seeds, query, seed, RARE_HITS, 0)
    while seed.chosen_count:
        tier, flank = _tier_of(seed.chosen_count), FLANKS[seed.chosen_depth]
        has_room = tier < last_tier and (seed.count <= RARE_HITS or seed.offset - flank >= tier_ends[tier])
        if (
            has_room
            and (with_tandem or not is_in_tandem(context, seed))
            and _has_true_hits(context, query, seed)
        ):
            tier_ends[tier] = seed.offset + context.seeds.pattern.span + flank
            ranks[count] = (seed.chosen_count << NUMBER_BITS | number) << DEPTH_BITS | seed.chosen_depth
            count += 1
        last_tier = tier
        if tier == 0 or not deepen(context.seeds, query, seed):
            break
    return count


@inline
def _tier_of(hits: int) -> int:
    """Tier 0 has up to RARE_HITS, and each further one four times as many as the last."""
    return min((65 - leading_zeros((hits - 1) // RARE_HITS)) // 2, TIERS - 1)


@inline
def hits_of(rank: int) -> int:
    return rank >> NUMBER_BITS + DEPTH_BITS


@inline
def _has_true_hits(context: Context, query: Query, seed: Seed) -> bool:
    """The index holds only a short hash of the flanks. In a large repeat, misread flanks often share one."""
    first, last = seed.chosen_first, seed.chosen_first + seed.chosen_count - 1
    return (
        seed.chosen_depth == 0
        or _has_flanks(context, query, seed, first)
        or _has_flanks(context, query, seed, last)
    )


@routine
def _has_flanks(context: Context, query: Query, seed: Seed, entry_number: int) -> bool:
    """Whether a hit matches the read for as far as the seed's chosen depth asks."""
    diagonal = diagonal_of(context.seeds, seed, context.seeds.entries[entry_number])
    flank, differences = FLANKS[seed.chosen_depth], 0
    if not PADDING <= abs(diagonal + seed.offset) < genome_end(context.genome):
        return False  # the index is damaged
    for offset in (seed.offset - flank, seed.offset + context.seeds.pattern.span):
        differences |= read_word(query.profile, offset) ^ oriented_word(context.genome, diagonal + offset)
    return differences & base_mask(flank) == 0


@inline
def summed_hits(ranks: Int64s) -> int:
    total = 0
    for rank in range(len(ranks)):
        total += hits_of(ranks[rank])
    return total


@inline
def ranks_within(ranks: Int64s, budget: int) -> int:
    """How many of the first ranks fit a budget of hits. Rare seeds are not charged, since all are taken."""
    for count in range(len(ranks)):
        budget -= hits_of(ranks[count]) * int(hits_of(ranks[count]) > RARE_HITS)
        if budget < 0 or hits_of(ranks[count]) > MAX_SEED_HITS:
            return count
    return len(ranks)


@routine
def anchors_of(context: Context, query: Query, ranks: Int64s) -> Int64s:
    """All hits of these seeds, or a sample of those of a seed that has more than MAX_SEED_HITS."""
    anchors, count = anchor_room(context, query), 0
    for rank in range(len(ranks)):
        seed = query.seeds[ranks[rank] >> DEPTH_BITS & (1 << NUMBER_BITS) - 1]
        choose_depth(context.seeds, query, seed, RARE_HITS, ranks[rank] & (1 << DEPTH_BITS) - 1)
        hits = SAMPLED_COPIES if seed.chosen_count > MAX_SEED_HITS else seed.chosen_count
        for at in range(seed.chosen_first, seed.chosen_first + hits):
            count = add_anchor(context, seed, at, anchors, count)
    return anchors[:count]
