"""The last round of seeding, for reads so short or so diverged that none of their own seeds may be intact.

On a small reference it looks up every k-mer of the read in the dense table. On a large one it looks up every
seed that is one substitution away from some place in the read.
"""

from index.bases import LOW_BITS
from index.pattern import is_sampled
from index.seeds import Seeds
from mapper.align.profile import read_word
from mapper.data.alignments import NONE
from mapper.mapping.common.hits import follow_hits, follow_sample
from mapper.mapping.common.seeding import IDLE, LOCATED, locate, prefetch_bucket, prefetch_entries
from mapper.mapping.common.state import Context, Query, SeedTable, is_small_reference
from mapper.model.constants import DENSE_STRIDE_LENGTH, EXTRA_CANDIDATES, EXTRA_SEED_HITS
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros

PREFETCH_BATCH = 64  # seeds whose memory is prefetched together


@inline
def follow_extra_seeds(context: Context, query: Query) -> None:
    if is_small_reference(context):
        _follow_dense_seeds(context, query)
    else:
        _follow_neighbours(context, query)


@routine
def _follow_dense_seeds(context: Context, query: Query) -> None:
    index = context.dense_seeds
    stride = 2 if query.profile.length >= DENSE_STRIDE_LENGTH else 1
    seeds = query.seeds[query.seed_count :][
        : max((query.profile.length - index.pattern.span) // stride + 1, 0)
    ]
    for number in range(len(seeds)):
        seeds[number].offset, seeds[number].located = number * stride, IDLE
        prefetch_bucket(index, seeds[number], read_word(query.profile, number * stride))
    followed = _follow_batch(context, index, query, seeds, query.candidate_count + EXTRA_CANDIDATES)
    query.extra_share = 100 * followed // max(len(seeds), 1)
    if query.chosen == NONE:
        _follow_rarest_repeat(context, query, seeds)


@inline
def _follow_rarest_repeat(context: Context, query: Query, seeds: SeedTable) -> None:
    """A read from a repeat may have no seed with EXTRA_SEED_HITS or fewer."""
    rarest = NONE
    for number in range(len(seeds)):
        is_repeat = seeds[number].located == LOCATED and seeds[number].count > EXTRA_SEED_HITS
        if is_repeat and (rarest == NONE or seeds[number].count < seeds[rarest].count):
            rarest = number
    if rarest != NONE:
        seed = seeds[rarest]
        seed.chosen_first, seed.chosen_count = seed.first, seed.count
        follow_sample(context, context.dense_seeds, query, seed, EXTRA_CANDIDATES)


@routine
def _follow_neighbours(context: Context, query: Query) -> None:
    index, seeds = context.seeds, query.seeds[query.seed_count :]
    limit = query.candidate_count + EXTRA_CANDIDATES
    count = tried = followed = 0
    places = query.profile.length - index.pattern.span + 1
    for offset in range(places):
        word, cared = read_word(query.profile, offset), index.pattern.mask & LOW_BITS
        while cared:
            for change in range(1, 4):
                neighbour = word ^ change << trailing_zeros(cared)
                if is_sampled(index.pattern, neighbour):
                    seeds[count].offset, seeds[count].located = offset, IDLE
                    prefetch_bucket(index, seeds[count], neighbour)
                    count += 1
            cared &= cared - 1
        if count >= PREFETCH_BATCH or offset == places - 1:
            followed += _follow_batch(context, index, query, seeds[:count], limit)
            tried, count = tried + count, 0
    query.extra_share = 100 * followed // max(tried, 1)


@routine
def _follow_batch(context: Context, index: Seeds, query: Query, seeds: SeedTable, limit: int) -> int:
    """Follows seeds while the candidates number no more than `limit`. Returns how many."""
    prefetch_entries(index, seeds)
    locate(index, seeds)
    followed = 0
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.located == LOCATED and seed.count <= min(EXTRA_SEED_HITS, limit - query.candidate_count):
            follow_hits(context, index, query, seed, seed.first, seed.first + seed.count)
            followed += 1
    return followed
