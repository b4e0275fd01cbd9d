"""Chooses a seed's *depth*: how much of its flanks a hit must match too. See `index.seeds`.

The choice is kept in the seed's `chosen_` fields. Once a seed has its contexts, those fields always hold the
entries of some depth, so the next choice starts from them.
"""

from index.seeds import FLANKS, MAX_DEPTH, Seeds, bounds_at, check_of, contexts_of, narrow
from mapper.align.profile import LEAD
from mapper.data.alignments import NONE
from mapper.mapping.common.seeding import LOCATED
from mapper.mapping.common.state import Bisections, Context, Query, Seed
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import prefetch, step_unless_above

MANY_ENTRIES = 64  # Judged: eight cache lines. A search among more has to wait for memory at most steps.


@routine
def choose_depth(index: Seeds, query: Query, seed: Seed, most: int, deepest: int) -> None:
    """The least depth with no more than `most` hits, or else the greatest that is allowed and has flanks."""
    if seed.contexts == NONE or seed.count <= most or seed.chosen_depth > deepest:
        seed.chosen_depth, seed.chosen_first, seed.chosen_count = 0, seed.first, seed.count
    while seed.chosen_depth > 1 and seed.chosen_count <= most and _broaden(index, seed, most):
        pass
    while seed.chosen_count > most and seed.chosen_depth < deepest and deepen(index, query, seed):
        pass


@inline
def deepen(index: Seeds, query: Query, seed: Seed) -> bool:
    """Narrows the seed's chosen hits by one more depth, if there is one and the read has its flanks."""
    depth, first = seed.chosen_depth + 1, seed.chosen_first
    if depth > _greatest_depth(index, query, seed):
        return False
    _give_contexts(index, query, seed)
    first, end = narrow(index.entries, first, first + seed.chosen_count, seed.contexts, depth)
    seed.chosen_depth, seed.chosen_first, seed.chosen_count = depth, first, end - first
    return True


@inline
def _broaden(index: Seeds, seed: Seed, most: int) -> bool:
    """Goes back by one depth if that has no more than `most` hits. They lie around the chosen ones."""
    low = max(seed.chosen_first - most - 1, seed.first)
    high = min(seed.chosen_first + most + 1, seed.first + seed.count)
    first, end = narrow(index.entries, low, high, seed.contexts, seed.chosen_depth - 1)
    if end - first <= most:
        seed.chosen_depth, seed.chosen_first, seed.chosen_count = seed.chosen_depth - 1, first, end - first
    return end - first <= most


@inline
def _greatest_depth(index: Seeds, query: Query, seed: Seed) -> int:
    room, depth = min(seed.offset, query.profile.length - seed.offset - index.pattern.span), 0
    for deeper in range(1, MAX_DEPTH + 1):
        depth += int(FLANKS[deeper] <= room)
    return depth


@inline
def _give_contexts(index: Seeds, query: Query, seed: Seed) -> None:
    if seed.contexts == NONE:
        contexts = contexts_of(index.pattern, query.profile.packed, LEAD + seed.offset, seed.strand)
        seed.contexts = contexts | check_of(seed.key, index.bucket_bits)


@routine
def narrow_together(context: Context, query: Query) -> None:
    """Takes the seeds with very many hits to their greatest depth, where they have not been narrowed yet.

    It bisects for all of them in step, so that their cache misses overlap.
    """
    index, searches, count = context.seeds, context.scratch.bisections, 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if (
            seed.located == LOCATED
            and seed.count > MANY_ENTRIES
            and seed.contexts == NONE
            and seed.taken_depth
        ):
            _give_contexts(index, query, seed)
            search, seed.chosen_depth = searches[count], _greatest_depth(index, query, seed)
            search.seed, search.first, search.end, search.count = number, seed.first, seed.first, seed.count
            search.before, search.last = bounds_at(seed.contexts, seed.chosen_depth)
            count += 1
    while _bisect(index, searches[:count]):
        pass
    for number in range(count):
        search = searches[number]
        seed = query.seeds[search.seed]
        seed.chosen_first = search.first + int(index.entries[search.first] <= search.before)
        seed.chosen_count = search.end + int(index.entries[search.end] <= search.last) - seed.chosen_first


@inline
def _bisect(index: Seeds, searches: Bisections) -> bool:
    """One step of each search. Returns whether any needs another."""
    most = 0
    for number in range(len(searches)):
        search = searches[number]
        half = search.count >> 1
        probe = max(half - 1, 0)
        search.first += step_unless_above(half, index.entries[search.first + probe], search.before)
        search.end += step_unless_above(half, index.entries[search.end + probe], search.last)
        search.count -= half
        prefetch(index.entries, search.first + (search.count >> 1) - 1)
        prefetch(index.entries, search.end + (search.count >> 1) - 1)
        most = max(most, search.count)
    return most > 1
