"""The two encodings of DNA in memory.

A *base* takes a byte and is BAM's 4-bit code (A, C, G, T = 1, 2, 4, 8), so it can be N or any IUPAC code.
*Packed* bases take two bits each (A, C, G, T = 0 to 3), 32 to a word, the first in the lowest bits.
"""

import numpy as np

from seedmap_runtime.jit import Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import shift_down, shift_pair, swap_bytes, write_int32
from seedmap_runtime.jit.vectors import VECTOR_BYTES, Vector, load, reverse, store

ALPHABET = "=ACMGRSVTWYHKDBN"  # the character of each base
BASE_TO_ASCII = np.frombuffer(ALPHABET.encode(), np.uint8)
COMPLEMENTS = np.array([int(f"{base:04b}"[::-1], 2) for base in range(len(ALPHABET))], np.uint8)
NO_BASE = 0  # beyond a contig's end
BASE_N = 15
WORD_BASES = 32
LOW_BITS = 0x5555555555555555  # the lower bit of each packed base

# For each byte of four packed bases, the same four at a byte each.
_UNPACKED_BYTES = np.array(
    [sum(1 << (byte >> 2 * at & 3) << 8 * at for at in range(4)) for byte in range(256)], np.int32
)


def encode_bases(text: str) -> Bytes:
    """Upper-case IUPAC text as 4-bit bases."""
    return np.array([ALPHABET.index(base) for base in text], np.uint8)


@inline
def is_plain(base: int) -> bool:
    """Whether the base is one of A, C, G and T."""
    return (0b100010110 >> base & 1) == 1


@inline
def word_at(packed: Int64s, position: int) -> int:
    """The 32 bases from `position` on."""
    word = position >> 5
    return shift_pair(packed[word + 1], packed[word], 2 * position)


@inline
def base_mask(count: int) -> int:
    """The bits of a word's first `count` bases, for a count of 1 to 32."""
    return shift_down(-1, 64 - 2 * count)


@inline
def reverse_complement(word: int) -> int:
    """The reverse complement of a word of 32 packed bases."""
    word = swap_bytes(~word)
    word = (word >> 4 & 0x0F0F0F0F0F0F0F0F) | (word & 0x0F0F0F0F0F0F0F0F) << 4
    return (word >> 2 & 0x3333333333333333) | (word & 0x3333333333333333) << 2


@inline
def differences(word: int, other: int) -> int:
    """The lower bit of every base at which two words differ."""
    unlike = word ^ other
    return (unlike | unlike >> 1) & LOW_BITS


@inline
def unpack_word(word: int, bases: Bytes, at: int) -> None:
    """Writes the word's 32 bases from `bases[at]` on, at a byte each."""
    for byte in range(8):
        write_int32(bases, at + 4 * byte, _UNPACKED_BYTES[word >> 8 * byte & 0xFF])


@inline
def complement(bases: Vector) -> Vector:
    """Complements one base or a vector of them, by reversing the four bits that stand for A, C, G and T."""
    return (bases & 1) << 3 | (bases & 2) << 1 | (bases >> 1 & 2) | (bases >> 3 & 1)


@routine
def copy_reversed(source: Bytes, target: Bytes, complemented: bool) -> None:
    """Writes `source` backward to the start of `target`, touching nothing beyond its length."""
    length = len(source)
    if length < VECTOR_BYTES:
        for at in range(length):
            value = source[length - 1 - at]
            target[at] = complement(value) if complemented else value
        return
    for step in range(0, length, VECTOR_BYTES):
        at = min(step, length - VECTOR_BYTES)
        values = reverse(load(source, length - VECTOR_BYTES - at))
        store(target, at, complement(values) if complemented else values)
