"""Reading and writing the parts of a BAM record that describe an alignment."""

from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32, read_uint16
from mapper.align.cigars import kind_of, length_of
from mapper.formats.bam_file import operation_at, size_of, tags_start
from mapper.formats.record_layout import (
    CONTIG,
    FLAG,
    HARD_CLIP,
    INT8,
    INT16,
    INT32,
    MAPQ,
    ON_REFERENCE,
    OPERATION_LETTERS,
    OPERATIONS,
    POSITION,
    REVERSE,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    UINT8,
    UINT16,
    UINT32,
    find_tag,
    is_among,
    tag_end,
)
from mapper.formats.record_tags import MC, NM
from mapper.formats.text import (
    COMMA,
    MINUS,
    PLUS,
    SEMICOLON,
    ZERO,
    Names,
    is_digit,
    put_byte,
    put_name,
    put_number,
)


@routine
def end_of(record: Bytes) -> int:
    """Where its alignment ends on the contig."""
    end = read_int32(record, POSITION)
    for number in range(read_uint16(record, OPERATIONS)):
        operation = operation_at(record, number)
        end += length_of(operation) if is_among(operation, ON_REFERENCE) else 0
    return end


@inline
def five_prime(record: Bytes) -> int:
    return end_of(record) if read_uint16(record, FLAG) & REVERSE else read_int32(record, POSITION)


@routine
def mate_span(record: Bytes) -> int:
    """How many reference bases its mate covers according to MC, or 0."""
    tag = find_tag(record, tags_start(record), size_of(record), MC)
    if tag >= size_of(record) or record[tag + 2] != STRING:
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


@routine
def put_cigar(out: Bytes, at: int, record: Bytes, soft: bool) -> int:
    """As text. With `soft`, hard clips are spelled as soft ones, as in SA."""
    count, length = read_uint16(record, OPERATIONS), 0
    for number in range(count):
        kind = _kind_at(record, number, soft)
        length += length_of(operation_at(record, number))
        if number + 1 == count or _kind_at(record, number + 1, soft) != kind:
            at, length = put_number(out, at, length, OPERATION_LETTERS[kind]), 0
    return at


@inline
def _kind_at(record: Bytes, number: int, soft: bool) -> int:
    kind = kind_of(operation_at(record, number))
    return SOFT_CLIP if soft and kind == HARD_CLIP else kind


@routine
def put_locus(out: Bytes, at: int, contigs: Names, record: Bytes, position: int) -> int:
    """The start of an entry of SA or OA: "contig,position,strand,"."""
    at = put_byte(out, put_name(out, at, contigs, read_int32(record, CONTIG)), COMMA)
    at = put_number(out, at, position + 1, COMMA)
    return put_byte(out, put_byte(out, at, MINUS if read_uint16(record, FLAG) & REVERSE else PLUS), COMMA)


@routine
def put_entry(out: Bytes, at: int, contigs: Names, record: Bytes, soft: bool) -> int:
    """The record's alignment as an entry of SA or OA."""
    at = put_cigar(out, put_locus(out, at, contigs, record, read_int32(record, POSITION)), record, soft)
    at, edits = put_number(out, put_byte(out, at, COMMA), record[MAPQ], COMMA), _edits_of(record)
    return put_byte(out, at, SEMICOLON) if edits < 0 else put_number(out, at, edits, SEMICOLON)


@inline
def _edits_of(record: Bytes) -> int:
    """NM, or -1."""
    at = find_tag(record, tags_start(record), size_of(record), NM)
    kind = record[at + 2] if at < size_of(record) else STRING
    if kind in (INT8, UINT8):
        return record[at + TAG_VALUE]
    if kind in (INT16, UINT16):
        return read_uint16(record, at + TAG_VALUE)
    return read_int32(record, at + TAG_VALUE) if kind in (INT32, UINT32) else -1
