"""Reads and writes the entries of SA and OA tags: "contig,position,strand,CIGAR,MAPQ,NM;".

A contig's name may hold commas and semicolons, so fields are counted from an entry's end.
"""

from mapper.io.bam.cigars import put_cigar
from mapper.io.bam.layout import CONTIG, FLAG, MAPQ, POSITION, REVERSE
from mapper.io.bam.record import count_tag, stored_cigar
from mapper.io.bam.tags import NM
from mapper.io.kernel_text import (
    COMMA,
    MINUS,
    PLUS,
    SEMICOLON,
    Names,
    is_digit,
    put_byte,
    put_name,
    put_number,
)
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16

NO_ENTRY = -1
POSITION_FIELD, STRAND_FIELD, CIGAR_FIELD = 5, 4, 3  # counted backward; the last field is 1


@routine
def entry_end(text: Bytes, start: int) -> int:
    """The index of the semicolon (or the tag's closing zero) that ends the entry at `start`, or NO_ENTRY."""
    for at in range(start, len(text)):
        if (text[at] == SEMICOLON or text[at] == 0) and _is_entry(text[start:at]):
            return at
        if text[at] == 0:
            break
    return NO_ENTRY


@inline
def next_entry(text: Bytes, end: int) -> int:
    """Where the entry after the one with that `end` would start."""
    return end + int(text[end] == SEMICOLON)


@routine
def field_start(entry: Bytes, field: int) -> int:
    """Where a field starts in an entry without its semicolon. 0 if the entry has too few fields."""
    at = len(entry)
    while at > 0:
        field -= int(entry[at - 1] == COMMA)
        if field == 0:
            break
        at -= 1
    return at


@inline
def _is_entry(text: Bytes) -> bool:
    position = field_start(text, POSITION_FIELD)
    if position == 0:
        return False
    return is_digit(text[position]) and text[field_start(text, STRAND_FIELD)] in (PLUS, MINUS)


@routine
def put_locus(out: Bytes, at: int, contigs: Names, record: Bytes, position: int) -> int:
    """Writes the start of an entry: "contig,position,strand,"."""
    at = put_byte(out, put_name(out, at, contigs, read_int32(record, CONTIG)), COMMA)
    at = put_number(out, at, position + 1, COMMA)
    return put_byte(out, put_byte(out, at, MINUS if read_uint16(record, FLAG) & REVERSE else PLUS), COMMA)


@routine
def put_entry(out: Bytes, at: int, contigs: Names, record: Bytes, hard_as_soft: bool) -> int:
    """Writes the record's alignment as an entry. The last field is empty if the record has no NM."""
    at = put_locus(out, at, contigs, record, read_int32(record, POSITION))
    at = put_byte(out, put_cigar(out, at, stored_cigar(record), hard_as_soft), COMMA)
    at, edits = put_number(out, at, record[MAPQ], COMMA), count_tag(record, NM)
    return put_byte(out, at, SEMICOLON) if edits < 0 else put_number(out, at, edits, SEMICOLON)
