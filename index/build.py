"""Builds the seed table by counting sort.

One scan of the genome counts seeds by partition (the top bits of the bucket), a second drops each into
its partition, and then each partition is sorted within the processor's cache. Beyond the table itself
this takes two bytes a seed.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from index.bases import word_at
from index.genome import PADDING, Genome, contig_of, first_run_past, genome_end
from index.pattern import SCAN_STEP, Pattern, is_sampled, sampled_places, seed_key
from index.seeds import POSITION_BITS, Seeds, bucket_of, check_of, contexts_of
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Int64s, UInt16s, UInt32s, inline, kernel, routine
from seedmap_runtime.jit.scalars import copy, count_ones, trailing_zeros
from seedmap_runtime.jit.sorting import sort
from seedmap_runtime.threads import ordered_map

# All figures here are round ones, chosen for the reasons given, and not fitted.
PARTITION_BITS = 12  # 4,096 partitions, so that one of a human genome's takes about a megabyte
MAX_BUCKET_BITS = PARTITION_BITS + 16  # the rest of a bucket's number must fit a uint16
# Tasks are small enough to spread evenly over threads, and to let progress be shown.
BASES_PER_TASK = 1 << 24
PARTITIONS_PER_TASK = 32
# A seed over ambiguous bases is indexed once for each expansion into A, C, G and T, if it has at most this
# many: one N, or two codes such as R. That keeps the table of any masked reference under twice the size.
MAX_EXPANSIONS = 4
MAX_MASKED_RUN = 3  # a longer run of one ambiguous base is taken for an assembly gap, and has no seeds


class Unsorted(Bundle):
    """Seeds, grouped by partition. If `entries` is empty, a scan only counts them."""

    bucket_bits: int
    entries: Int64s
    subbuckets: UInt16s  # each entry's bucket within its partition


def build_seeds(
    genome: Genome,
    pattern: Pattern,
    threads: int,
    advance: Callable[[float], object] = lambda share: None,
    further: Int64s | None = None,
) -> Seeds:
    """`advance` is called with each further fraction of the work that is done. They add up to 1.

    further: the positions of sampled seeds that lie beyond the contigs.
    """
    range_starts = range(PADDING, int(genome.starts[-1]), BASES_PER_TASK)
    tasks = range(0, 1 << PARTITION_BITS, PARTITIONS_PER_TASK)
    cursors = np.zeros((len(range_starts) + 1, 1 << PARTITION_BITS), np.int64)

    def run(task: Callable[[int], None], numbers: range, share: float) -> None:
        # All are queued at once, so that one slow task leaves no thread idle.
        with closing(ordered_map(task, numbers, threads, queued_per_thread=len(numbers))) as results:
            for _ in results:
                advance(share / len(numbers))

    def scan(into: Unsorted, share: float) -> None:
        def scan_one(number: int) -> None:
            scan_range(genome, pattern, range_starts[number], cursors[number], into)

        run(scan_one, range(len(range_starts)), share)
        if further is not None:
            add_seeds_at(genome.packed, pattern, further, cursors[-1], into)

    scan(_allocate(0), 0.2)
    starts = np.concatenate([[0], np.cumsum(cursors.sum(axis=0))])
    cursors[:] = starts[:-1] + np.cumsum(cursors, axis=0) - cursors
    unsorted = _allocate(int(starts[-1]))
    scan(unsorted, 0.5)
    buckets = np.zeros((1 << unsorted.bucket_bits) + 1, np.uint32)
    run(lambda first: _sort_partitions(unsorted, starts, first, buckets), tasks, 0.3)
    buckets[-1] = starts[-1]
    return Seeds(pattern, unsorted.bucket_bits, buckets, unsorted.entries)


def _allocate(count: int) -> Unsorted:
    if count >= 1 << 32:
        raise SeedmapError(f"the reference has {count:,} seeds, and an index holds fewer than 2^32")
    bucket_bits = min(max(count.bit_length() - 2, PARTITION_BITS), MAX_BUCKET_BITS)
    return Unsorted(bucket_bits, np.empty(count, np.int64), np.empty(count, np.uint16))


def _sort_partitions(unsorted: Unsorted, starts: Int64s, first: int, buckets: UInt32s) -> None:
    width, own = 1 << unsorted.bucket_bits - PARTITION_BITS, starts[first : first + PARTITIONS_PER_TASK + 1]
    scratch = np.empty(np.diff(own).max(), np.int64)
    sort_partitions(unsorted, own, buckets[first * width :][: PARTITIONS_PER_TASK * width], scratch)


@kernel
def scan_range(genome: Genome, pattern: Pattern, start: int, cursors: Int64s, into: Unsorted) -> None:
    """Adds the seeds that start within BASES_PER_TASK of `start`. None spans two contigs.

    cursors: (partitions,) where each partition's next entry goes.
    """
    limit = min(start + BASES_PER_TASK, genome_end(genome))
    while start < limit:
        end = genome.starts[contig_of(genome, start) + 1]
        resume, number = end, first_run_past(genome, start)
        if number < len(genome.ambiguous) and genome.ambiguous[number].start < end:
            last_start = min(limit - 1, end - pattern.span)
            _scan_masked(genome, pattern, number, start, last_start, cursors, into)
            end, resume = genome.ambiguous[number].start, genome.ambiguous[number].end
        end = min(end, limit + pattern.span - 1)
        for step in range(start, end - pattern.span + 1, SCAN_STEP):
            places = sampled_places(pattern, genome.packed, step, end, SCAN_STEP)
            while places:
                position = step + trailing_zeros(places)
                _add_seed(genome.packed, pattern, position, word_at(genome.packed, position), cursors, into)
                places &= places - 1
        start = resume


@kernel
def add_seeds_at(
    packed: Int64s, pattern: Pattern, positions: Int64s, cursors: Int64s, into: Unsorted
) -> None:
    for at in range(len(positions)):
        _add_seed(packed, pattern, positions[at], word_at(packed, positions[at]), cursors, into)


@routine
def _scan_masked(
    genome: Genome, pattern: Pattern, number: int, first: int, last: int, cursors: Int64s, into: Unsorted
) -> None:
    """Adds the seeds that start from `first` to `last`, and whose first ambiguous run is `number`."""
    run = genome.ambiguous[number]
    if run.end - run.start > MAX_MASKED_RUN:
        return
    for position in range(max(first, run.start - pattern.span + 1), min(last + 1, run.end)):
        expansions = _expand(genome, pattern, number, position, 0)[1]
        for choice in range(expansions if expansions <= MAX_EXPANSIONS else 0):
            word = _expand(genome, pattern, number, position, choice)[0]
            if is_sampled(pattern, word):
                _add_seed(genome.packed, pattern, position, word, cursors, into)


@routine
def _expand(genome: Genome, pattern: Pattern, first_run: int, position: int, choice: int) -> tuple[int, int]:
    """Expansion number `choice` of the seed at `position`, as a packed word, and how many it has.

    Counting stops once it has passed MAX_EXPANSIONS.
    """
    word, expansions, end = word_at(genome.packed, position), 1, position + pattern.span
    for number in range(first_run, len(genome.ambiguous)):
        run = genome.ambiguous[number]
        if run.start >= end:
            break
        for shift in range(2 * max(run.start - position, 0), 2 * (min(run.end, end) - position), 2):
            if pattern.mask >> shift & 1 and expansions <= MAX_EXPANSIONS:
                bases = run.base
                for _ in range(choice // expansions % count_ones(run.base)):
                    bases &= bases - 1
                word = word & ~(3 << shift) | trailing_zeros(bases) << shift
                expansions *= count_ones(run.base)
    return word, expansions


@inline
def _add_seed(
    packed: Int64s, pattern: Pattern, position: int, word: int, cursors: Int64s, into: Unsorted
) -> None:
    key, strand = seed_key(pattern, word)
    if strand < 0:
        return
    partition = bucket_of(key, PARTITION_BITS)
    at = cursors[partition]
    cursors[partition] = at + 1
    if len(into.entries):
        label = check_of(key, into.bucket_bits) | contexts_of(pattern, packed, position, strand)
        into.entries[at] = label | strand << POSITION_BITS | position
        into.subbuckets[at] = bucket_of(key, into.bucket_bits) & (1 << into.bucket_bits - PARTITION_BITS) - 1


@kernel
def sort_partitions(unsorted: Unsorted, starts: Int64s, buckets: UInt32s, scratch: Int64s) -> None:
    """Sorts neighbouring partitions.

    starts: (partitions + 1,) in the entries.
    buckets: (partitions * buckets in each,)
    scratch: (the largest partition's entries,)
    """
    width = len(buckets) // (len(starts) - 1)
    for number in range(len(starts) - 1):
        own_buckets = buckets[number * width :][:width]
        _sort_partition(unsorted, starts[number], own_buckets, scratch[: starts[number + 1] - starts[number]])


@routine
def _sort_partition(unsorted: Unsorted, start: int, buckets: UInt32s, scratch: Int64s) -> None:
    """Sorts one partition's entries in place, and fills its zeroed share of the bucket table.

    scratch: (the partition's entries,)
    """
    entries = unsorted.entries[start : start + len(scratch)]
    _group_by_bucket(entries, unsorted.subbuckets[start : start + len(scratch)], buckets, scratch)
    for bucket in range(len(buckets)):
        end = buckets[bucket + 1] if bucket + 1 < len(buckets) else len(scratch)
        sort(scratch[buckets[bucket] : end])
        buckets[bucket] += start
    copy(entries, 0, scratch)


@routine
def _group_by_bucket(entries: Int64s, subbuckets: UInt16s, starts: UInt32s, by_bucket: Int64s) -> None:
    """A counting sort into `by_bucket`. `starts` comes in zeroed, and ends as each bucket's offset."""
    for at in range(len(entries)):
        starts[subbuckets[at]] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for at in range(len(entries)):
        starts[subbuckets[at]] -= 1
        by_bucket[starts[subbuckets[at]]] = entries[at]
