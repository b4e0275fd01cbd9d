"""A query's seeds, and where their entries lie in the index.

A look-up is two cache misses, the bucket and then its entries. They are separate steps here, so that the
caller can prefetch for many seeds before it needs any.
"""

from index.pattern import SCAN_STEP, sampled_places, seed_key
from index.seeds import MAX_DEPTH, Seeds, bucket_of, check_of, narrow
from mapper.align.profile import LEAD, read_word
from mapper.data.alignments import NONE
from mapper.mapping.common.state import Query, Seed, SeedTable
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import prefetch, trailing_zeros

NOT_TAKEN = MAX_DEPTH + 1
# The steps of a look-up, in `Seed.located`.
IDLE, BUCKET_PREFETCHED, ENTRIES_PREFETCHED, LOCATED = range(4)


@routine
def list_seeds(index: Seeds, query: Query) -> None:
    length, count = query.profile.length, 0
    for step in range(0, length - index.pattern.span + 1, SCAN_STEP):
        places = sampled_places(index.pattern, query.profile.packed, LEAD + step, LEAD + length)
        while places:
            seed = query.seeds[count]
            seed.offset, seed.located, seed.taken_depth = step + trailing_zeros(places), IDLE, NOT_TAKEN
            count, places = count + 1, places & places - 1
    query.seed_count = count


@routine
def prefetch_buckets(index: Seeds, query: Query, spacing: int) -> None:
    """Starts the look-up of seeds that lie at least `spacing` apart."""
    free_from = 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.offset >= free_from and seed.located == IDLE:
            prefetch_bucket(index, seed, read_word(query.profile, seed.offset))
            free_from = seed.offset + spacing


@inline
def prefetch_bucket(index: Seeds, seed: Seed, word: int) -> None:
    key, strand = seed_key(index.pattern, word)
    if strand >= 0:
        seed.key, seed.strand, seed.located, seed.contexts = key, strand, BUCKET_PREFETCHED, NONE
        prefetch(index.buckets, bucket_of(key, index.bucket_bits))


@routine
def prefetch_entries(index: Seeds, seeds: SeedTable) -> None:
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.located == BUCKET_PREFETCHED:
            bucket = bucket_of(seed.key, index.bucket_bits)
            end = min(index.buckets[bucket + 1], len(index.entries))  # the file may be damaged
            first = min(index.buckets[bucket], end)
            seed.first, seed.count, seed.located = first, end - first, ENTRIES_PREFETCHED
            prefetch(index.entries, first)
            prefetch(index.entries, end - 1)


@routine
def locate(index: Seeds, seeds: SeedTable) -> None:
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.located == ENTRIES_PREFETCHED:
            check = check_of(seed.key, index.bucket_bits)
            first, end = narrow(index.entries, seed.first, seed.first + seed.count, check, 0)
            seed.first, seed.count, seed.located = first, end - first, LOCATED


@inline
def seeds_of(query: Query) -> SeedTable:
    return query.seeds[: query.seed_count]
