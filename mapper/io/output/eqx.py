"""CIGARs that tell matches (=) from mismatches (X)."""

import numpy as np

from mapper.data.alignments import NONE, Alignments, AlignmentTable
from mapper.io.bam.cigars import split_cigar
from mapper.io.output.batch import cigar_of
from seedmap_runtime.jit import UInt32s, kernel


def with_eqx(alignments: Alignments) -> Alignments:
    rows = alignments.rows[: alignments.row_count].copy()
    # Each mismatch adds two operations at most, and takes at least two characters of MD.
    cigars = np.empty(rows["cigar_length"].sum() + rows["md_length"].sum(), np.uint32)
    count = split_matches(alignments, rows, cigars)
    return alignments.replace(rows=rows, cigars=cigars, cigar_count=count)


@kernel
def split_matches(alignments: Alignments, rows: AlignmentTable, cigars: UInt32s) -> int:
    """Fills `cigars`, and points `rows`, a copy of `alignments.rows`, at them. Returns their total length."""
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
