"""The accessors for a BAM record's fields, CIGAR and tags.

A `record` is an array of bytes that starts with the record, and may go on beyond it. Nothing here checks
bounds, so a record from a file must first pass `is_well_formed`. `layout.py` has the fixed fields' offsets.
"""

from mapper.align.cigars import kind_of, length_of
from mapper.io.bam.cigars import operation_of, total_length
from mapper.io.bam.layout import (
    ARRAY,
    ARRAY_COUNT,
    ARRAY_ITEMS,
    FLAG,
    INT8,
    INT16,
    INT32,
    LENGTH,
    NAME,
    NAME_SIZE,
    ON_REFERENCE,
    OPERATION_LETTERS,
    OPERATIONS,
    POSITION,
    REVERSE,
    SIZE,
    SOFT_CLIP,
    STRING,
    TAG_TYPE,
    TAG_VALUE,
    UINT8,
    UINT16,
    UINT32,
    is_among,
)
from mapper.io.bam.tags import CG, MC, find_tag, tag_end, value_size
from mapper.io.kernel_text import ZERO, is_digit
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16


@inline
def size_of(record: Bytes) -> int:
    """In bytes, with the size field itself."""
    return read_int32(record, SIZE) + 4


@inline
def cigar_start(record: Bytes) -> int:
    return NAME + record[NAME_SIZE]


@inline
def name_of(record: Bytes) -> Bytes:
    """Without its closing zero."""
    return record[NAME : cigar_start(record) - 1]


@inline
def operation_at(record: Bytes, number: int) -> int:
    """One operation of the CIGAR field."""
    return operation_of(record[cigar_start(record) :], number)


@inline
def bases_start(record: Bytes) -> int:
    return cigar_start(record) + 4 * read_uint16(record, OPERATIONS)


@inline
def qualities_start(record: Bytes) -> int:
    return bases_start(record) + (read_int32(record, LENGTH) + 1 >> 1)


@routine
def tags_start(record: Bytes) -> int:
    return qualities_start(record) + read_int32(record, LENGTH)


@routine
def is_well_formed(record: Bytes) -> bool:
    """Whether its fields and tags fill the record exactly, so that a kernel may read them unchecked."""
    at, end = tags_start(record), size_of(record)
    if read_int32(record, LENGTH) < 0 or record[NAME_SIZE] == 0:
        return False
    while at < end:
        if record[at] == 0 or record[at + 1] == 0:
            return False
        if record[at + TAG_TYPE] == ARRAY and read_int32(record, at + ARRAY_COUNT) < 0:
            return False
        at = tag_end(record, at)
    return at == end


@inline
def stored_cigar(record: Bytes) -> Bytes:
    """The CIGAR field, four bytes for each operation. See also `full_cigar`."""
    return record[cigar_start(record) : bases_start(record)]


@routine
def full_cigar(record: Bytes) -> Bytes:
    """The CIGAR, also if it is too long for its field. It is then in CG, and the field clips all bases."""
    cigar, end = stored_cigar(record), size_of(record)
    first = operation_of(cigar, 0) if len(cigar) else 0
    if kind_of(first) == SOFT_CLIP and length_of(first) == read_int32(record, LENGTH):
        at = find_tag(record, tags_start(record), end, CG)
        if at < end and record[at + TAG_TYPE] == ARRAY and value_size(record[at + TAG_VALUE]) == 4:
            return record[at + ARRAY_ITEMS : at + ARRAY_ITEMS + 4 * read_int32(record, at + ARRAY_COUNT)]
    return cigar


@inline
def base_at(bases: Bytes, at: int) -> int:
    """One base of a sequence that is packed as in BAM, two to a byte."""
    return bases[at >> 1] >> 4 - 4 * (at & 1) & 15


@routine
def text_tag(record: Bytes, name: int) -> Bytes:
    """A string tag's value, its closing zero, and the rest of the record. Empty if there is none."""
    end = size_of(record)
    at = find_tag(record, tags_start(record), end, name)
    return record[at + TAG_VALUE if at < end and record[at + TAG_TYPE] == STRING else end : end]


@inline
def count_tag(record: Bytes, name: int) -> int:
    """The value of an integer tag that cannot be negative, such as NM. -1 if there is none."""
    at = find_tag(record, tags_start(record), size_of(record), name)
    kind = record[at + TAG_TYPE] if at < size_of(record) else STRING
    if kind in (INT8, UINT8):
        return record[at + TAG_VALUE]
    if kind in (INT16, UINT16):
        return read_uint16(record, at + TAG_VALUE)
    return read_int32(record, at + TAG_VALUE) if kind in (INT32, UINT32) else -1


@routine
def end_of(record: Bytes) -> int:
    """Where the alignment ends on its contig."""
    return read_int32(record, POSITION) + total_length(stored_cigar(record), ON_REFERENCE)


@inline
def five_prime(record: Bytes) -> int:
    """The position of the alignment's 5' end, clips left out."""
    return end_of(record) if read_uint16(record, FLAG) & REVERSE else read_int32(record, POSITION)


@routine
def mate_span(record: Bytes) -> int:
    """How many reference bases its mate covers according to MC, or 0."""
    tag = find_tag(record, tags_start(record), size_of(record), MC)
    if tag >= size_of(record) or record[tag + TAG_TYPE] != STRING:
        return 0
    span = length = 0
    for at in range(tag + TAG_VALUE, tag_end(record, tag)):
        if is_digit(record[at]):
            length = 10 * length + record[at] - ZERO
            continue
        for kind in range(len(OPERATION_LETTERS)):
            if record[at] == OPERATION_LETTERS[kind]:
                span += length if is_among(kind, ON_REFERENCE) else 0
        length = 0
    return span
