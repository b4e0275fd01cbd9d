"""The syntax of a VCF line's fields."""

from index.text import NEWLINE, RETURN, SPACE
from mapper.io.kernel_text import COMMA, MINUS, PLUS, SEMICOLON, ZERO, is_digit
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros, read_int64, shift_down, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

DOT, _EXPONENT, _LOWER_CASE = b".e "
MISSING = -1.0
_MAX_EXPONENT = 99


@inline
def word_end(text: Bytes, at: int) -> int:
    """Where the next blank or line end is."""
    while True:
        found = mask_bits(load(text, at) <= SPACE)
        if found:
            return at + trailing_zeros(found)
        at += VECTOR_BYTES


@routine
def field_end(text: Bytes, at: int, separator: int) -> int:
    """Where the next separator or line end is."""
    while True:
        characters = load(text, at)
        found = mask_bits((characters == separator) | (characters == NEWLINE) | (characters == RETURN))
        if found:
            return at + trailing_zeros(found)
        at += VECTOR_BYTES


@inline
def skip_spaces(text: Bytes, at: int) -> int:
    while text[at] == SPACE:
        at += 1
    return at


@inline
def starts_with(text: Bytes, at: int, word: int) -> bool:
    """`word` is up to eight characters, as `word_of` packs them."""
    return read_int64(text, at) & shift_down(-1, leading_zeros(word) & ~7) == word


@routine
def find_value(text: Bytes, start: int, end: int, key: int) -> int:
    """Where the value starts in the INFO field text[start:end], or `end`. `key` includes its =."""
    while start < end and not starts_with(text, start, key):
        start = field_end(text, start, SEMICOLON) + 1
    return min(start + 8 - (leading_zeros(key) >> 3), end)


@routine
def list_item(text: Bytes, at: int, end: int, number: int) -> float:
    """The size of item `number` in the list of numbers at `at`, without its sign. MISSING if it has none."""
    while number and at < end and text[at] != SEMICOLON:
        number, at = number - int(text[at] == COMMA), at + 1
    if number or at >= end:
        return MISSING
    return _unsigned(text, at + int(text[at] == MINUS))


@routine
def _unsigned(text: Bytes, at: int) -> float:
    value, place, digits = 0.0, 1.0, 0
    while is_digit(text[at]):
        value, digits, at = 10 * value + (text[at] - ZERO), digits + 1, at + 1
    at += int(text[at] == DOT)
    while is_digit(text[at]):
        place /= 10
        value, digits, at = value + place * (text[at] - ZERO), digits + 1, at + 1
    if text[at] | _LOWER_CASE == _EXPONENT:
        factor = 0.1 if text[at + 1] == MINUS else 10.0
        for _ in range(whole_number(text, at + 1 + int(text[at + 1] in (PLUS, MINUS)), _MAX_EXPONENT)[0]):
            value *= factor
    return value if digits else MISSING


@inline
def whole_number(text: Bytes, at: int, most: int) -> tuple[int, int]:
    """The value of the digits at `at`, or `most` if that is less, and where they end."""
    value = 0
    while is_digit(text[at]):
        value, at = min(10 * value + text[at] - ZERO, most), at + 1
    return value, at
