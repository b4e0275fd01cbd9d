"""The names of tags, and how to find, check and write a tag in BAM's encoding.

A name is its two characters as one integer. docs/contributing.md says how to add a tag to the output.
"""

import numpy as np

from index.text import SPACE
from mapper.io.bam.layout import (
    ARRAY,
    ARRAY_COUNT,
    ARRAY_ITEMS,
    CHARACTER,
    HEX,
    INT32,
    STRING,
    TAG_TYPE,
    TAG_VALUE,
    UINT8,
    UINT16,
)
from mapper.io.kernel_text import is_digit, put_byte, word_of
from seedmap_runtime.jit import Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16, trailing_zeros, write_int16, write_int32
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

NM, MD, AS, XS, SA, XA = map(word_of, ("NM", "MD", "AS", "XS", "SA", "XA"))
MC, MQ, MS, CG = map(word_of, ("MC", "MQ", "ms", "CG"))
RG, OA, OQ, CO, MM, DRAFT_MM = map(word_of, ("RG", "OA", "OQ", "CO", "MM", "Mm"))
RX, DT, YA, YG, YH = map(word_of, ("RX", "DT", "YA", "YG", "YH"))

# The tags that mapping and marking compute. An input read's tags of these names are dropped.
WRITTEN_TAGS = (NM, MD, AS, XS, SA, XA, MC, MQ, MS, CG, DT, YA, YG, YH)

LAST_PRINTABLE = ord("~")


def by_character(values: dict[str, int]) -> Int64s:
    """A look-up table, (256,), with 0 for each character that is not given."""
    return np.array([values.get(chr(character), 0) for character in range(256)], np.int64)


VALUE_SIZES = by_character({"A": 1, "c": 1, "C": 1, "s": 2, "S": 2, "i": 4, "I": 4, "f": 4})
_IS_LETTER = by_character(dict.fromkeys("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", 1))


@inline
def value_size(kind: int) -> int:
    """The bytes in a number or character of that type. An unknown type counts as 4."""
    return VALUE_SIZES[kind] if VALUE_SIZES[kind] else 4


@routine
def tag_end(tags: Bytes, at: int) -> int:
    """Where the tag that starts at `at` ends. It checks nothing, and may read a vector beyond that end."""
    kind = tags[at + TAG_TYPE]
    if kind == ARRAY:
        return at + ARRAY_ITEMS + read_int32(tags, at + ARRAY_COUNT) * value_size(tags[at + TAG_VALUE])
    if kind not in (STRING, HEX):
        return at + TAG_VALUE + value_size(kind)
    while mask_bits(load(tags, at) == 0) == 0:
        at += VECTOR_BYTES
    return at + trailing_zeros(mask_bits(load(tags, at) == 0)) + 1


@routine
def find_tag(tags: Bytes, at: int, end: int, name: int) -> int:
    """Where the tag of that name starts, or `end`."""
    while at < end and read_uint16(tags, at) != name:
        at = tag_end(tags, at)
    return at


@inline
def is_tag_name(text: Bytes, at: int) -> bool:
    """Whether a legal tag name starts at `at`."""
    return _IS_LETTER[text[at]] == 1 and (_IS_LETTER[text[at + 1]] == 1 or is_digit(text[at + 1]))


@inline
def is_printable(character: int) -> bool:
    return (character >= SPACE) & (character <= LAST_PRINTABLE)


@routine
def checked_tag_size(tags: Bytes) -> int:
    """The size of the first tag, or 0 if it is malformed or would break a line of SAM.

    It is for input to the mapper, whose tags may be written as SAM. Unlike `tag_end`, it checks each
    character of a string, and reads nothing beyond `tags`.
    """
    if len(tags) < 4 or not is_tag_name(tags, 0):
        return 0
    kind = tags[2]
    if (kind == STRING) | (kind == HEX):
        for at in range(3, len(tags)):
            if tags[at] < SPACE:
                return at + 1 if tags[at] == 0 else 0
        return 0
    size = 3 + VALUE_SIZES[kind]
    if kind == ARRAY and len(tags) >= 8 and VALUE_SIZES[tags[3]] and tags[3] != CHARACTER:
        size = 8 + VALUE_SIZES[tags[3]] * (read_int32(tags, 4) & 0xFFFFFFFF)
    return size if 3 < size <= len(tags) and (kind != CHARACTER or is_printable(tags[3])) else 0


@inline
def start_tag(out: Bytes, at: int, name: int, kind: int) -> int:
    """Writes a tag's name and type. Returns where its value goes."""
    write_int16(out, at, name)
    return put_byte(out, at + 2, kind)


@inline
def put_integer_tag(out: Bytes, at: int, name: int, value: int) -> int:
    """Writes a tag of the smallest type that holds the value. Returns where it ends."""
    kind, size = (UINT8, 1) if value >> 8 == 0 else (UINT16, 2) if value >> 16 == 0 else (INT32, 4)
    write_int32(out, at + TAG_VALUE, value)
    return start_tag(out, at, name, kind) + size


@routine
def put_range_tag(out: Bytes, at: int, name: int, start: int, end: int) -> int:
    """Writes 0 <= start <= end as an array of the smallest type that holds them. Returns where it ends."""
    kind, size = (UINT8, 1) if end >> 8 == 0 else (UINT16, 2) if end >> 16 == 0 else (INT32, 4)
    out[start_tag(out, at, name, ARRAY)] = kind
    write_int32(out, at + ARRAY_COUNT, 2)
    write_int32(out, at + ARRAY_ITEMS, start)
    write_int32(out, at + ARRAY_ITEMS + size, end)
    return at + ARRAY_ITEMS + 2 * size


@routine
def range_tag(tags: Bytes, at: int, end: int, name: int) -> tuple[int, int]:
    """The two values that `put_range_tag` wrote, or (-1, -1) if there is no such tag."""
    at = find_tag(tags, at, end, name)
    if at >= end or tags[at + TAG_TYPE] != ARRAY or read_int32(tags, at + ARRAY_COUNT) != 2:
        return -1, -1
    size, items = value_size(tags[at + TAG_VALUE]), tags[at + ARRAY_ITEMS :]
    if size == 1:
        return items[0], items[1]
    if size == 2:
        return read_uint16(items, 0), read_uint16(items, 2)
    return read_int32(items, 0), read_int32(items, 4)
