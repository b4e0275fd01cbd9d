"""Follows seeds' hits within a budget. To *follow* a hit is to make its diagonal a candidate."""

from index.seeds import MAX_DEPTH, Seeds, entry_position, entry_strand
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import add_candidate
from mapper.mapping.common.depths import choose_depth, narrow_together
from mapper.mapping.common.seeding import LOCATED, repeats_earlier
from mapper.mapping.common.state import Context, Query, Seed
from mapper.model.constants import SAMPLED_HITS
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import prefetch
from seedmap_runtime.jit.sorting import sort

SEED_BITS = 24  # of a sort key, for a seed's number


@inline
def diagonal_of(index: Seeds, seed: Seed, entry: int) -> int:
    position = entry_position(entry)
    return (position if entry_strand(entry) == seed.strand else -position - index.pattern.span) - seed.offset


@inline
def follow_hits(context: Context, index: Seeds, query: Query, seed: Seed, first: int, end: int) -> None:
    for at in range(first, end):
        diagonal = diagonal_of(index, seed, index.entries[at])
        add_candidate(context, query, diagonal, seed.offset + index.pattern.span // 2)


@routine
def follow_rare_seeds(context: Context, query: Query, most: int) -> None:
    """Follows every located seed that has no more than `most` hits."""
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.located == LOCATED and seed.taken_depth and seed.count <= most:
            follow_hits(context, context.seeds, query, seed, seed.first, seed.first + seed.count)
            seed.taken_depth = 0


@routine
def follow_seeds(context: Context, query: Query, most: int, budget: int) -> None:
    """Makes each seed specific enough to have no more than `most` hits, and follows the rarest first."""
    order, count = context.scratch.order, 0
    narrow_together(context, query)
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if _is_open(query, number):
            choose_depth(context.seeds, query, seed, most, MAX_DEPTH)
            if seed.chosen_depth < seed.taken_depth and seed.chosen_count <= most:
                order[count] = seed.chosen_count << SEED_BITS | number
                prefetch(context.seeds.entries, seed.chosen_first)
                count += 1
    sort(order[:count])
    limit = query.candidate_count + budget
    for rank in range(count):
        seed = query.seeds[order[rank] & (1 << SEED_BITS) - 1]
        if query.candidate_count + seed.chosen_count > limit:
            break
        end = seed.chosen_first + seed.chosen_count
        follow_hits(context, context.seeds, query, seed, seed.chosen_first, end)
        seed.taken_depth = seed.chosen_depth


@inline
def _is_open(query: Query, number: int) -> bool:
    """Whether a seed has hits left to follow. In a simple repeat, only the first of equal seeds counts."""
    seed = query.seeds[number]
    if seed.located != LOCATED or seed.taken_depth == 0:
        return False
    return seed.count <= SAMPLED_HITS or not repeats_earlier(query.seeds, number)


@routine
def sample_high_occurrence_seeds(context: Context, query: Query, budget: int) -> None:
    """Follows an even sample of the hits of the most specific seed that had too many to follow."""
    rarest = NONE
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if _is_open(query, number) and seed.count:
            choose_depth(context.seeds, query, seed, budget, seed.taken_depth - 1)
            if rarest == NONE or _sampling_rank(seed) < _sampling_rank(query.seeds[rarest]):
                rarest = number
    if rarest != NONE:
        follow_sample(context, context.seeds, query, query.seeds[rarest], budget)


@routine
def follow_sample(context: Context, index: Seeds, query: Query, seed: Seed, budget: int) -> None:
    """Follows an even sample of the seed's chosen hits, `budget` at most. Each is as likely to be in it."""
    count, size = seed.chosen_count, min(budget, seed.chosen_count)
    for number in range(size):
        at = seed.chosen_first + ((query.read_hash >> 8 & 0xFFFFFFFF) + number * count // size) % count
        follow_hits(context, index, query, seed, at, at + 1)


@inline
def _sampling_rank(seed: Seed) -> int:
    """Hits that match more of the read come first."""
    return seed.chosen_count - (seed.chosen_depth << 32)
