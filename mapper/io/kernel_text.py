"""Writing text from kernels. Each `put_` function writes at `at`, and returns where it ended."""

from collections.abc import Sequence

import numpy as np

from mapper.align.cigars import write_decimal
from seedmap_runtime.jit import Bundle, Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import copy, leading_zeros, write_int64

SPARE = 256  # whole words and vectors are written, so a buffer needs this much room beyond its content
NO_ROOM = -1  # what a kernel returns instead of a length when its buffer is too small
TAB, NEWLINE, COMMA, COLON, SEMICOLON, STAR, PLUS, MINUS = b"\t\n,:;*+-"
ZERO, NINE = b"09"


def word_of(text: str) -> int:
    """Up to eight characters as one number, which a kernel can use as a constant."""
    return int.from_bytes(text.encode(), "little")


class Names(Bundle):
    text: Bytes
    starts: Int64s  # (names + 1,)
    longest: int

    @classmethod
    def of(cls, names: Sequence[str]) -> "Names":
        encoded = [name.encode() for name in names]
        lengths = np.array([0, *map(len, encoded)], np.int64)
        return cls(np.frombuffer(b"".join(encoded), np.uint8), np.cumsum(lengths), int(lengths.max()))


@inline
def is_digit(character: int) -> bool:
    return (character >= ZERO) & (character <= NINE)


@inline
def put_byte(out: Bytes, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


@inline
def put_word(out: Bytes, at: int, word: int) -> int:
    """Writes text that `word_of` has packed."""
    write_int64(out, at, word)
    return at + 8 - (leading_zeros(word) >> 3)


@inline
def put_bytes(out: Bytes, at: int, source: Bytes) -> int:
    copy(out, at, source)
    return at + len(source)


@inline
def put_name(out: Bytes, at: int, names: Names, number: int) -> int:
    return put_bytes(out, at, names.text[names.starts[number] : names.starts[number + 1]])


@routine
def put_number(out: Bytes, at: int, number: int, then: int) -> int:
    """Writes a number in decimal, and then the byte `then`."""
    out[at] = MINUS
    return put_byte(out, write_decimal(out, at + int(number < 0), abs(number)), then)
