"""A query's seeds, and where their entries lie in the index.

A look-up is two cache misses, the bucket and then its entries. They are separate steps here, so that the
caller can prefetch for many seeds before it needs any.
"""

from index.pattern import SCAN_STEP, sampled_places, seed_key
from index.seeds import MAX_DEPTH, Seeds, bucket_of, check_of, narrow_to_check
from mapper.align.profile import LEAD, read_word
from mapper.data.alignments import NONE
from mapper.mapping.common.state import Query, Seed, SeedTable
from mapper.model.constants import FIRST_SEEDS, MAX_PERIOD
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import copy, prefetch, trailing_zeros

NOT_TAKEN = MAX_DEPTH + 1
SHORT_STEP = 8  # places that are tried at once for the next seed; they hold one nine times in ten
# The steps of a look-up, in `Seed.located`.
IDLE, BUCKET_PREFETCHED, ENTRIES_PREFETCHED, LOCATED = range(4)


@routine
def start_first_seeds(index: Seeds, query: Query) -> None:
    """Lists round 0's seeds, which do not overlap and are FIRST_SEEDS at most. Starts their look-ups."""
    pattern, profile = index.pattern, query.profile
    offset, count, spacing = 0, 0, max(pattern.span, profile.length // FIRST_SEEDS)
    while offset <= profile.length - pattern.span:
        places = sampled_places(pattern, profile.packed, LEAD + offset, LEAD + profile.length, SHORT_STEP)
        if places:
            seed, offset = query.seeds[count], offset + trailing_zeros(places)
            seed.offset, seed.located, seed.taken_depth = offset, IDLE, NOT_TAKEN
            prefetch_bucket(index, seed, read_word(profile, offset))
        count, offset = count + int(places != 0), offset + (spacing if places else SHORT_STEP)
    query.seed_count = count


@routine
def list_all_seeds(index: Seeds, query: Query) -> None:
    """In the order of their offsets. Those that are listed already keep their state."""
    length, count, kept = query.profile.length, 0, 0
    listed = query.seeds[length : length + query.seed_count]
    copy(listed, 0, seeds_of(query))
    for step in range(0, length - index.pattern.span + 1, SCAN_STEP):
        places = sampled_places(index.pattern, query.profile.packed, LEAD + step, LEAD + length, SCAN_STEP)
        while places:
            seed = query.seeds[count]
            seed.offset, seed.located, seed.taken_depth = step + trailing_zeros(places), IDLE, NOT_TAKEN
            if kept < len(listed) and listed[kept].offset == seed.offset:
                query.seeds[count] = listed[kept]
                kept += 1
            count, places = count + 1, places & places - 1
    query.seed_count = count


@routine
def look_up(index: Seeds, query: Query, seeds: SeedTable) -> None:
    """Takes seeds through all the steps of a look-up that they still need."""
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.located == IDLE:
            prefetch_bucket(index, seed, read_word(query.profile, seed.offset))
    prefetch_entries(index, seeds)
    locate(index, seeds)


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
            first, end = narrow_to_check(index.entries, seed.first, seed.first + seed.count, check)
            seed.first, seed.count, seed.located = first, end - first, LOCATED


@inline
def repeats_earlier(seeds: SeedTable, number: int) -> bool:
    """Within a simple repeat, each further seed would only add the same hits again."""
    for earlier in range(max(number - MAX_PERIOD, 0), number):
        if seeds[earlier].located == LOCATED and seeds[earlier].key == seeds[number].key:
            return True
    return False


@inline
def seeds_of(query: Query) -> SeedTable:
    return query.seeds[: query.seed_count]
