"""Encodes a FASTQ comment as BAM tags."""

import numpy as np

from index.text import SPACE, TAB
from mapper.io.bam.layout import ARRAY, CHARACTER, FLOAT, HEX, INT32, STRING, UINT32
from mapper.io.bam.tags import (
    CO,
    LAST_PRINTABLE,
    VALUE_SIZES,
    by_character,
    checked_tag_size,
    is_printable,
    is_tag_name,
)
from mapper.io.kernel_text import COLON, COMMA, MINUS, PLUS, ZERO, is_digit
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import copy, read_uint16, write_int16, write_int32

# A comment's tags take at most this many times its bytes: ",1" becomes an array item of four bytes.
COMMENT_GROWTH = 2
COMMENT_OVERHEAD = 4  # further bytes, for the name, type and closing zero of CO:Z

_DECIMAL_POINT, _QUESTION, _LOWER_E = b".?e"
_LOWER_CASE = 0x20
_NO_NUMBER = -1
_MAX_FLOAT = float(np.finfo(np.float32).max)


_LOWEST = by_character({"c": -(1 << 7), "s": -(1 << 15), "i": -(1 << 31)})
_IS_HEX = by_character(dict.fromkeys("0123456789ABCDEF", 1))


@routine
def _has_key(tags: Bytes, key: int) -> bool:
    at = 0
    while at < len(tags):
        if read_uint16(tags, at) == key:
            return True
        at += checked_tag_size(tags[at:])
    return False


@routine
def encode_comment(comment: Bytes, tags: Bytes) -> int:
    """Writes the comment's tab-separated SAM tags, and all its other fields as CO:Z. Returns their size.

    The comment is overwritten: fields that are not tags are gathered at its start.
    """
    size = left = start = 0
    while start < len(comment):
        end = start
        while end < len(comment) and comment[end] != TAB:
            end += 1
        field, written = comment[start:end], 0
        if len(field) >= 5 and is_tag_name(field, 0) and field[2] == COLON and field[4] == COLON:
            key = read_uint16(field, 0)
            if key == CO:
                field = field[5:]
            elif not _has_key(tags[:size], key):
                written = _encode_tag(field, tags[size:])
        size += written
        if not written and len(field):
            if left:
                comment[left] = SPACE
                left += 1
            copy(comment, left, field)
            left += len(field)
        start = end + 1
    return size + _encode_free_text(comment[:left], tags[size:])


@inline
def _encode_free_text(text: Bytes, tag: Bytes) -> int:
    if not len(text):
        return 0
    write_int16(tag, 0, CO)
    tag[2], tag[3 + len(text)] = STRING, 0
    for at in range(len(text)):
        tag[3 + at] = text[at] if is_printable(text[at]) else _QUESTION
    return len(text) + COMMENT_OVERHEAD


@routine
def _encode_tag(field: Bytes, tag: Bytes) -> int:
    """Encodes a field such as "XY:i:5". Returns the tag's size, or 0 if the value does not fit its type."""
    kind, value = field[3], field[5:]
    tag[0], tag[1], tag[2] = field[0], field[1], kind
    if kind == CHARACTER:
        tag[3] = value[0] if len(value) == 1 else 0
        return 4 if SPACE < tag[3] <= LAST_PRINTABLE else 0
    if (kind == STRING) | (kind == HEX):
        for at in range(len(value)):
            if not is_printable(value[at]) or (kind == HEX and (len(value) & 1 or not _IS_HEX[value[at]])):
                return 0
        copy(tag, 3, value)
        tag[3 + len(value)] = 0
        return len(value) + 4
    if (kind == INT32) | (kind == FLOAT):
        bits = _number_bits(value, kind)
        if kind == INT32 and bits == _NO_NUMBER:
            tag[2], bits = UINT32, _number_bits(value, UINT32)
        write_int32(tag, 3, bits)
        return 0 if bits == _NO_NUMBER else 7
    return _encode_array(value, tag) if kind == ARRAY and len(value) else 0


@inline
def _encode_array(value: Bytes, tag: Bytes) -> int:
    kind, count, at = value[0], 0, 1
    if not VALUE_SIZES[kind] or kind == CHARACTER:
        return 0
    while at < len(value):
        end = at + 1
        while end < len(value) and value[end] != COMMA:
            end += 1
        bits = _number_bits(value[at + 1 : end], kind)
        if value[at] != COMMA or bits == _NO_NUMBER:
            return 0
        write_int32(tag, 8 + count * VALUE_SIZES[kind], bits)
        count, at = count + 1, end
    tag[3] = kind
    write_int32(tag, 4, count)
    return 8 + count * VALUE_SIZES[kind]


@routine
def _number_bits(text: Bytes, kind: int) -> int:
    """The 32 bits of a number of that BAM type, or _NO_NUMBER."""
    if kind == FLOAT:
        return _float_bits(text)
    is_number, number = _integer(text)
    fits = 0 <= number - _LOWEST[kind] < 1 << 8 * VALUE_SIZES[kind]
    return number & 0xFFFFFFFF if is_number and fits else _NO_NUMBER


@inline
def _sign_length(text: Bytes) -> int:
    return int(len(text) > 0 and (text[0] == PLUS) | (text[0] == MINUS))


@routine
def _integer(text: Bytes) -> tuple[bool, int]:
    """Whether the text is an integer, and its value, capped at 2^40."""
    number = 0
    for at in range(_sign_length(text), len(text)):
        if not is_digit(text[at]):
            return False, 0
        number = min(10 * number + text[at] - ZERO, 1 << 40)
    return len(text) > _sign_length(text), -number if len(text) and text[0] == MINUS else number


@routine
def _float_bits(text: Bytes) -> int:
    """The bits of the text's value as a 32-bit float, or _NO_NUMBER."""
    value, digits, point, exponent = 0.0, 0, -1, 0
    for at in range(_sign_length(text), len(text)):
        if is_digit(text[at]):
            value, digits = 10 * value + (text[at] - ZERO), digits + 1
        elif text[at] == _DECIMAL_POINT and point < 0:
            point = digits
        else:
            is_number, exponent = _integer(text[at + 1 :])
            if text[at] | _LOWER_CASE != _LOWER_E or not is_number:
                return _NO_NUMBER
            break
    exponent -= digits - point if point >= 0 else 0
    scale = 1.0
    for _ in range(min(abs(exponent), 300)):
        scale *= 10
    value = value * scale if exponent > 0 else value / scale
    if not digits or value > _MAX_FLOAT:
        return _NO_NUMBER
    return int(np.float32(-value if text[0] == MINUS else value).view(np.int32)) & 0xFFFFFFFF
