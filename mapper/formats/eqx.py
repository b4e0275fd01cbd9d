"""CIGARs that tell matches (=) from mismatches (X)."""

import numpy as np

from index.jit import Bytes, UInt32s, inline, kernel, routine
from mapper.align.cigars import DELETION, MATCH, append, kind_of, length_of
from mapper.alignments import NONE, Alignments, AlignmentTable
from mapper.formats.record_layout import EQUAL, UNEQUAL
from mapper.formats.record_tags import cigar_of
from mapper.formats.text import ZERO, is_digit


def with_eqx(alignments: Alignments) -> Alignments:
    rows = alignments.rows[: alignments.row_count].copy()
    # Each mismatch adds two operations at most, and takes two letters of MD.
    cigars = np.empty(rows["cigar_length"].sum() + rows["md_length"].sum(), np.uint32)
    count = split_matches(alignments, rows, cigars)
    return alignments.replace(rows=rows, cigars=cigars, cigar_count=count)


@kernel
def split_matches(alignments: Alignments, rows: AlignmentTable, cigars: UInt32s) -> int:
    """Fills `cigars`, and points `rows`, a copy of the alignments', at them. Returns how many it used."""
    count = 0
    for number in range(len(alignments.primaries)):
        row = alignments.primaries[number]
        while row != NONE:
            old = alignments.rows[row]
            md = alignments.mds[old.md_start : old.md_start + old.md_length]
            rows[row].cigar_start = count
            rows[row].cigar_length = split_cigar(cigar_of(alignments, old), md, cigars[count:])
            count, row = count + rows[row].cigar_length, old.next
    return count


@routine
def split_cigar(cigar: UInt32s, md: Bytes, split: UInt32s) -> int:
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
    """Its value, and where it ends."""
    value = 0
    while at < len(text) and is_digit(text[at]):
        value, at = 10 * value + text[at] - ZERO, at + 1
    return value, at
