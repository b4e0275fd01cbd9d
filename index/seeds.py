"""The seed table, and looking seeds up in it.

A seed's hash picks a bucket. Each entry of the bucket is one word, and entries are sorted:

    | 0 | check: 6 | context 1: 7 | context 2: 7 | context 3: 7 | strand: 1 | position: 35 |

The check is more of the hash. Each context is a hash of the seed with a longer stretch of its flanks. So
the copies of a repeated seed that also share its flanks are neighbours, and one bucket answers both a
sensitive query (depth 0, the seed alone) and ever more specific ones (depths 1 to 3).
"""

from typing import NamedTuple

import numpy as np

from index.bases import WORD_BASES, base_mask, reverse_complement, word_at
from index.genome import Reference
from index.pattern import MIXER, Pattern
from seedmap_runtime.jit import Bundle, Int64s, UInt32s, inline, routine
from seedmap_runtime.jit.scalars import shift_down

POSITION_BITS = 35
CHECK_BITS = 6
CONTEXT_BITS = 7
MAX_DEPTH = 3
# By depth: the bases on each side of a seed that must match too. They lengthen the default seed to 26, 44
# and 80 bases, about 1.6 times a step, up to one word a side. Changing them needs a new SEEDS_VERSION.
FLANKS = np.array([0, 5, 14, 32])
CHECK_SHIFT = POSITION_BITS + 1 + MAX_DEPTH * CONTEXT_BITS
SHORT_RANGE = 8  # up to this many entries, a cache line's worth, are scanned rather than bisected


class Seeds(Bundle):
    pattern: Pattern
    bucket_bits: int
    buckets: UInt32s  # (2^bucket_bits + 1,) where each bucket's entries start
    entries: Int64s


class GenomeIndex(NamedTuple):
    reference: Reference
    seeds: Seeds


@inline
def bucket_of(key: int, bucket_bits: int) -> int:
    return shift_down(key, 64 - bucket_bits)


@inline
def check_of(key: int, bucket_bits: int) -> int:
    """The hash bits that follow the bucket's, shifted to their place in an entry."""
    return shift_down(key << bucket_bits, 64 - CHECK_BITS) << CHECK_SHIFT


@inline
def entry_position(entry: int) -> int:
    return entry & (1 << POSITION_BITS) - 1


@inline
def entry_strand(entry: int) -> int:
    return entry >> POSITION_BITS & 1


@routine
def contexts_of(pattern: Pattern, packed: Int64s, position: int, strand: int) -> int:
    """The contexts of the seed at `position`, at their places in an entry."""
    word = word_at(packed, position)
    before = reverse_complement(word_at(packed, position - WORD_BASES))
    after = word_at(packed, position + pattern.span)
    if strand:
        word, before, after = shift_down(reverse_complement(word), 64 - 2 * pattern.span), after, before
    digest, contexts = (word & base_mask(pattern.span)) * MIXER, 0
    for depth in range(1, MAX_DEPTH + 1):
        near = base_mask(FLANKS[depth])
        digest = (digest ^ shift_down(digest, 31) ^ (before & near)) * MIXER
        digest = (digest ^ shift_down(digest, 31) ^ (after & near)) * MIXER
        contexts |= shift_down(digest, 64 - CONTEXT_BITS) << CHECK_SHIFT - depth * CONTEXT_BITS
    return contexts


@inline
def _first_above(entries: Int64s, low: int, high: int, wanted: int) -> int:
    """The index of the first of entries[low:high] that exceeds `wanted`, or `high`."""
    count = high - low
    while count > 1:
        half = count >> 1
        low += half if entries[low + half - 1] <= wanted else 0
        count -= half
    return low + int(entries[low] <= wanted)


@inline
def bounds_at(wanted: int, depth: int) -> tuple[int, int]:
    """The entries that agree with `wanted` down to `depth` exceed the first, and not the second."""
    rest = (1 << CHECK_SHIFT - depth * CONTEXT_BITS) - 1
    return (wanted & ~rest) - 1, wanted | rest


@inline
def narrow(entries: Int64s, low: int, high: int, wanted: int, depth: int) -> tuple[int, int]:
    """The range within entries[low:high] that shares `wanted`'s check, and its contexts down to `depth`."""
    before, last = bounds_at(wanted, depth)
    if high - low > SHORT_RANGE:
        return _first_above(entries, low, high, before), _first_above(entries, low, high, last)
    first = end = low
    for at in range(low, high):
        first += int(entries[at] <= before)
        end += int(entries[at] <= last)
    return first, end


@inline
def narrow_to_check(entries: Int64s, low: int, high: int, check: int) -> tuple[int, int]:
    """`narrow` at depth 0, for a whole bucket.

    A large bucket is nearly all one seed's, so both bounds nearly always lie in its first or last cache line.
    """
    if high - low <= SHORT_RANGE:
        return narrow(entries, low, high, check, 0)
    last = check | (1 << CHECK_SHIFT) - 1
    return _first_above_near_ends(entries, low, high, check - 1), _first_above_near_ends(
        entries, low, high, last
    )


@routine
def _first_above_near_ends(entries: Int64s, low: int, high: int, wanted: int) -> int:
    for step in range(SHORT_RANGE):
        if entries[low + step] > wanted:
            return low + step
        if entries[high - 1 - step] <= wanted:
            return high - step
    return _first_above(entries, low, high, wanted)
