"""A read, or a piece of one, laid out for scoring."""

import numpy as np

from index.bases import WORD_BASES, word_at
from mapper.data.reads import MAX_QUALITY
from mapper.model.scoring import (
    ERROR_UNIT,
    ERRORS_MASK,
    ERRORS_SHIFT,
    LOSS_SHIFT,
    LOSS_UNIT,
    MISSING_QUALITY,
    UNKNOWN_BASE,
    Scores,
)
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s, UInt32s, inline, routine
from seedmap_runtime.jit.scalars import shift_down
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, load_bytes, splat, store, vmin, where

LEAD = WORD_BASES  # unused bases before the packed ones, so that a word may start before the read


class Profile(Bundle):
    bases: Bytes  # (capacity,)
    quality_indices: Bytes  # (capacity,)
    packed: Int64s  # (capacity / 32,) after LEAD; an ambiguous base is some base
    packed_bytes: Bytes  # the same memory
    sums: Int64s  # (capacity,) `Scores.summands`, summed over all bases before each one
    lanes_of_four: UInt32s  # empty: it names the vector type whose lanes hold four bases
    length: Counter = 0
    score_mask: Counter = 0  # that of the scores that `sums` was made with

    @classmethod
    def allocate(cls, length: int) -> "Profile":
        capacity = length + 4 * VECTOR_BYTES
        packed = np.zeros(capacity // WORD_BASES, np.int64)
        bases, quality_indices = np.zeros((2, capacity), np.uint8)
        return cls(
            bases,
            quality_indices,
            packed,
            packed.view(np.uint8),
            np.zeros(capacity, np.int64),
            np.zeros(0, np.uint32),
        )


@routine
def load_profile(
    profile: Profile, scores: Scores, bases: Bytes, qualities: Bytes, length: int, use_qualities: bool
) -> None:
    """bases, qualities: (length + 64,) or more."""
    profile.length = length
    for at in range(0, length, VECTOR_BYTES):
        some = load(bases, at)
        quality_indices = (
            vmin(load(qualities, at), MAX_QUALITY) if use_qualities else splat(some, MISSING_QUALITY)
        )
        store(profile.bases, at, some)
        store(profile.quality_indices, at, where(some & some - 1 == 0, quality_indices, UNKNOWN_BASE))
        fours = load_bytes(profile.lanes_of_four, bases, at)
        codes = (fours >> 1 & 0x07070707) - (fours >> 3 & 0x01010101) & 0x03030303
        store(profile.packed_bytes, (LEAD + at) // 4, codes | codes >> 6 | codes >> 12 | codes >> 18)
    score_profile(profile, scores)


@inline
def score_profile(profile: Profile, scores: Scores) -> None:
    """Fills `profile.sums`."""
    total, profile.score_mask = 0, scores.score_mask
    for at in range(profile.length):
        total += scores.summands[profile.quality_indices[at]]
        profile.sums[at + 1] = total


@inline
def read_word(profile: Profile, at: int) -> int:
    return word_at(profile.packed, LEAD + at)


@inline
def perfect_score(profile: Profile, start: int, end: int) -> int:
    return (profile.sums[end] & profile.score_mask) - (profile.sums[start] & profile.score_mask)


@inline
def expected_errors(profile: Profile, start: int, end: int) -> float:
    """For short reads only."""
    return (profile.sums[end] - profile.sums[start] >> ERRORS_SHIFT & ERRORS_MASK) * (1 / ERROR_UNIT)


@inline
def typical_score(profile: Profile, start: int, end: int) -> int:
    """What these bases of a short read score at their true locus, on average."""
    loss = shift_down(profile.sums[end] - profile.sums[start], LOSS_SHIFT) // LOSS_UNIT
    return perfect_score(profile, start, end) - loss
