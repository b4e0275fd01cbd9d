"""Writing the parts of a BAM record that describe an alignment."""

from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32, read_uint16, write_int16, write_int32
from mapper.align.cigars import DELETION, MATCH, kind_of, length_of
from mapper.formats.bam_file import operation_at, size_of, tags_start
from mapper.formats.record_layout import (
    CONTIG,
    EQUAL,
    FLAG,
    HARD_CLIP,
    INT8,
    INT16,
    INT32,
    MAPQ,
    OPERATION_LETTERS,
    OPERATIONS,
    POSITION,
    REVERSE,
    SKIP,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    UINT8,
    UINT16,
    UINT32,
    UNEQUAL,
    find_tag,
)
from mapper.formats.text import COMMA, MINUS, PLUS, SEMICOLON, Names, put_byte, put_name, put_number, word_of

NM, MD, OA, SA, MC = map(word_of, ("NM", "MD", "OA", "SA", "MC"))
_ON_REFERENCE = 1 << MATCH | 1 << DELETION | 1 << SKIP | 1 << EQUAL | 1 << UNEQUAL


@routine
def end_of(record: Bytes) -> int:
    """Where its alignment ends on the contig."""
    end = read_int32(record, POSITION)
    for number in range(read_uint16(record, OPERATIONS)):
        operation = operation_at(record, number)
        end += length_of(operation) * (_ON_REFERENCE >> kind_of(operation) & 1)
    return end


@inline
def start_text_tag(out: Bytes, at: int, name: int) -> int:
    write_int16(out, at, name)
    return put_byte(out, at + 2, STRING)


@inline
def put_count_tag(out: Bytes, at: int, name: int, value: int) -> int:
    """For a value from 0 to 65,535."""
    write_int16(out, at, name)
    out[at + 2] = UINT8 if value >> 8 == 0 else UINT16
    write_int32(out, at + TAG_VALUE, value)
    return at + TAG_VALUE + (1 if value >> 8 == 0 else 2)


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
