"""CIGARs in BAM records: reading their operations, printing them, and dividing M into = and X."""

from mapper.align.cigars import DELETION, MATCH, append, kind_of, length_of
from mapper.io.bam.layout import EQUAL, HARD_CLIP, OPERATION_LETTERS, SOFT_CLIP, UNEQUAL, is_among
from mapper.io.kernel_text import ZERO, is_digit, put_number
from seedmap_runtime.jit import Bytes, UInt32s, inline, routine
from seedmap_runtime.jit.scalars import read_int32


@inline
def operation_of(cigar: Bytes, number: int) -> int:
    """One operation of a CIGAR that is held as a record's bytes."""
    return read_int32(cigar, 4 * number) & 0xFFFFFFFF


@routine
def total_length(cigar: Bytes, kinds: int) -> int:
    """The sum of the lengths of the operations in `kinds`, a set such as ALIGNED."""
    total = 0
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        total += length_of(operation) if is_among(operation, kinds) else 0
    return total


@routine
def put_cigar(out: Bytes, at: int, cigar: Bytes, hard_as_soft: bool) -> int:
    """Prints a record's CIGAR, with neighbours of one kind joined. `hard_as_soft` prints H as S, for SA."""
    count, length = len(cigar) >> 2, 0
    for number in range(count):
        kind = _kind_at(cigar, number, hard_as_soft)
        length += length_of(operation_of(cigar, number))
        if number + 1 == count or _kind_at(cigar, number + 1, hard_as_soft) != kind:
            at, length = put_number(out, at, length, OPERATION_LETTERS[kind]), 0
    return at


@inline
def _kind_at(cigar: Bytes, number: int, hard_as_soft: bool) -> int:
    kind = kind_of(operation_of(cigar, number))
    return SOFT_CLIP if hard_as_soft and kind == HARD_CLIP else kind


@inline
def put_operations(out: Bytes, at: int, cigar: UInt32s) -> int:
    """Prints a CIGAR that is held as an array of operations."""
    for number in range(len(cigar)):
        at = put_operation(out, at, kind_of(cigar[number]), length_of(cigar[number]))
    return at


@inline
def put_operation(out: Bytes, at: int, kind: int, length: int) -> int:
    """Prints one operation, unless its length is 0."""
    return put_number(out, at, length, OPERATION_LETTERS[kind]) if length else at


@routine
def split_cigar(cigar: UInt32s, md: Bytes, split: UInt32s) -> int:
    """Copies `cigar` to `split`, with each M divided into = and X as `md` says. Returns the new length."""
    count = 0
    matches, at = _number_at(md, 0)
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            while matches < length:
                count = append(split, append(split, count, EQUAL, matches), UNEQUAL, 1)
                length -= matches + 1
                matches, at = _number_at(md, at + 1)
            kind, matches = EQUAL, matches - length
        elif kind == DELETION:
            matches, at = _number_at(md, at + 1 + length)
        count = append(split, count, kind, length)
    return count


@inline
def _number_at(text: Bytes, at: int) -> tuple[int, int]:
    """The value of the decimal number at `at`, and where it ends."""
    value = 0
    while at < len(text) and is_digit(text[at]):
        value, at = 10 * value + text[at] - ZERO, at + 1
    return value, at
