"""Builds the seed table by counting sort.

One scan of the genome counts seeds by partition (the top bits of the bucket), a second drops each into
its partition, and then each partition is sorted within the processor's cache. Beyond the table itself
this takes two bytes a seed.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from index.bases import word_at
from index.errors import SeedmapError
from index.genome import PADDING, Genome, contig_of, first_run_past, genome_end
from index.jit import Bundle, Int64s, UInt16s, UInt32s, inline, kernel, routine
from index.jit.scalars import copy, count_ones, trailing_zeros
from index.jit.sorting import sort
from index.pattern import SCAN_STEP, Pattern, is_sampled, sampled_places, seed_key
from index.seeds import POSITION_BITS, Seeds, bucket_of, check_of, contexts_of

PARTITION_BITS = 12
MAX_BUCKET_BITS = PARTITION_BITS + 16  # the rest of a bucket's number must fit a uint16
STRETCH = 1 << 24  # bases that one task scans
PARTITIONS_PER_TASK = 32
# A seed over ambiguous bases is filed once for each way to spell it, if those are no more than this: one N,
# or two codes such as R. However densely a reference is masked, that keeps its table under twice the size.
MAX_SPELLINGS = 4
MAX_MASKED_RUN = 3  # a longer run of one ambiguous letter is a gap in the assembly, and has no seeds


class Unsorted(Bundle):
    """Seeds by partition. Without entries, they are only counted."""

    bucket_bits: int
    entries: Int64s
    subbuckets: UInt16s  # each entry's bucket within its partition


def build_seeds(
    genome: Genome, pattern: Pattern, threads: int, advance: Callable[[float], object] = lambda share: None
) -> Seeds:
    """`advance` is told each further share of the work that is done. The shares add up to 1."""
    stretches = range(PADDING, int(genome.starts[-1]), STRETCH)
    tasks = range(0, 1 << PARTITION_BITS, PARTITIONS_PER_TASK)
    cursors = np.zeros((len(stretches), 1 << PARTITION_BITS), np.int64)
    pool = ThreadPoolExecutor(threads)

    def scan(into: Unsorted, share: float) -> None:
        for _ in pool.map(lambda at, row: scan_stretch(genome, pattern, at, row, into), stretches, cursors):
            advance(share / len(stretches))

    try:
        scan(_allocate(0), 0.2)
        starts = np.concatenate([[0], np.cumsum(cursors.sum(axis=0))])
        cursors[:] = starts[:-1] + np.cumsum(cursors, axis=0) - cursors
        unsorted = _allocate(int(starts[-1]))
        scan(unsorted, 0.5)
        buckets = np.zeros((1 << unsorted.bucket_bits) + 1, np.uint32)
        for _ in pool.map(lambda first: _sort_partitions(unsorted, starts, first, buckets), tasks):
            advance(0.3 / len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)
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
def scan_stretch(genome: Genome, pattern: Pattern, start: int, cursors: Int64s, into: Unsorted) -> None:
    """Files the seeds that start within STRETCH of `start`. None spans two contigs.

    cursors: (partitions,) where each partition's next entry goes.
    """
    limit = min(start + STRETCH, genome_end(genome))
    while start < limit:
        end = genome.starts[contig_of(genome, start) + 1]
        resume, number = end, first_run_past(genome, start)
        if number < len(genome.ambiguous) and genome.ambiguous[number].start < end:
            last_start = min(limit - 1, end - pattern.span)
            _scan_masked(genome, pattern, number, start, last_start, cursors, into)
            end, resume = genome.ambiguous[number].start, genome.ambiguous[number].end
        end = min(end, limit + pattern.span - 1)
        for step in range(start, end - pattern.span + 1, SCAN_STEP):
            places = sampled_places(pattern, genome.packed, step, end)
            while places:
                position = step + trailing_zeros(places)
                _file_seed(genome.packed, pattern, position, word_at(genome.packed, position), cursors, into)
                places &= places - 1
        start = resume


@routine
def _scan_masked(
    genome: Genome, pattern: Pattern, number: int, first: int, last: int, cursors: Int64s, into: Unsorted
) -> None:
    """Files the seeds that start from `first` to `last`, and whose first ambiguous run is `number`."""
    run = genome.ambiguous[number]
    if run.end - run.start > MAX_MASKED_RUN:
        return
    for position in range(max(first, run.start - pattern.span + 1), min(last + 1, run.end)):
        spellings = _spell(genome, pattern, number, position, 0)[1]
        for choice in range(spellings if spellings <= MAX_SPELLINGS else 0):
            word = _spell(genome, pattern, number, position, choice)[0]
            if is_sampled(pattern, word):
                _file_seed(genome.packed, pattern, position, word, cursors, into)


@routine
def _spell(genome: Genome, pattern: Pattern, first_run: int, position: int, choice: int) -> tuple[int, int]:
    """One way to spell the seed at `position`, and how many there are. Counting stops past MAX_SPELLINGS."""
    word, spellings, end = word_at(genome.packed, position), 1, position + pattern.span
    for number in range(first_run, len(genome.ambiguous)):
        run = genome.ambiguous[number]
        if run.start >= end:
            break
        for shift in range(2 * max(run.start - position, 0), 2 * (min(run.end, end) - position), 2):
            if pattern.mask >> shift & 1 and spellings <= MAX_SPELLINGS:
                bases = run.letter
                for _ in range(choice // spellings % count_ones(run.letter)):
                    bases &= bases - 1
                word = word & ~(3 << shift) | trailing_zeros(bases) << shift
                spellings *= count_ones(run.letter)
    return word, spellings


@inline
def _file_seed(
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
    _spread(entries, unsorted.subbuckets[start : start + len(scratch)], buckets, scratch)
    for bucket in range(len(buckets)):
        end = buckets[bucket + 1] if bucket + 1 < len(buckets) else len(scratch)
        sort(scratch[buckets[bucket] : end])
        buckets[bucket] += start
    copy(entries, 0, scratch)


@routine
def _spread(entries: Int64s, subbuckets: UInt16s, starts: UInt32s, by_bucket: Int64s) -> None:
    for at in range(len(entries)):
        starts[subbuckets[at]] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for at in range(len(entries)):
        starts[subbuckets[at]] -= 1
        by_bucket[starts[subbuckets[at]]] = entries[at]
