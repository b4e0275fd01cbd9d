"""The parts of a BAM record that the counting kernels read: its CIGAR, bases and tags of text."""

from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32
from mapper.align.cigars import kind_of, length_of
from mapper.formats.bam_file import bases_start, cigar_start, size_of, tags_start
from mapper.formats.record_layout import (
    ARRAY,
    ARRAY_COUNT,
    ARRAY_ITEMS,
    CG,
    LENGTH,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    find_tag,
    is_among,
    value_size,
)


@routine
def cigar_of(record: Bytes) -> Bytes:
    """One that is too long for its field is in the CG tag, and a clip of the whole read stands in for it."""
    cigar, end = record[cigar_start(record) : bases_start(record)], size_of(record)
    first = operation_of(cigar, 0) if len(cigar) else 0
    if kind_of(first) == SOFT_CLIP and length_of(first) == read_int32(record, LENGTH):
        at = find_tag(record, tags_start(record), end, CG)
        if at < end and record[at + 2] == ARRAY and value_size(record[at + TAG_VALUE]) == 4:
            return record[at + ARRAY_ITEMS : at + ARRAY_ITEMS + 4 * read_int32(record, at + ARRAY_COUNT)]
    return cigar


@inline
def operation_of(cigar: Bytes, number: int) -> int:
    return read_int32(cigar, 4 * number) & 0xFFFFFFFF


@routine
def total_length(cigar: Bytes, kinds: int) -> int:
    total = 0
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        total += length_of(operation) if is_among(operation, kinds) else 0
    return total


@inline
def letter_at(bases: Bytes, at: int) -> int:
    """Of bases as BAM packs them."""
    return bases[at >> 1] >> 4 - 4 * (at & 1) & 15


@routine
def text_tag(record: Bytes, name: int) -> Bytes:
    """From its value to the record's end, so with its closing zero. Empty if there is none."""
    end = size_of(record)
    at = find_tag(record, tags_start(record), end, name)
    return record[at + TAG_VALUE if at < end and record[at + 2] == STRING else end : end]
