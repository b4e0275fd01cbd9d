"""The entries of SA and OA tags: "contig,position,strand,CIGAR,MAPQ,NM;".

A contig's name may hold commas and semicolons, so fields are counted from an entry's end.
"""

from index.jit import Bytes, inline, routine
from mapper.formats.text import COMMA, MINUS, PLUS, SEMICOLON, is_digit

NO_ENTRY = -1
POSITION_FIELD, STRAND_FIELD, CIGAR_FIELD = 5, 4, 3  # the last field is 1


@routine
def entry_end(text: Bytes, start: int) -> int:
    """Where the entry at `start` has its semicolon, or the tag's closing zero in its place. Or NO_ENTRY."""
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
    """Of an entry without its semicolon. 0 if it has too few fields."""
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
