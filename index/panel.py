"""Known variants, as an index stores them for mapping.

A known SNV is a row of a table that scoring consults. Where a haplotype has an indel or a cluster of SNVs,
that *stretch* of it is spelled out, with FLANK bases of the reference on each side. Stretches follow the last
contig in the genome's coordinate space. A stretch's *edits* are its alignment to the reference:

    reference   A C G T - - - A C G T A C G T      To *lift* a position is to go from a stretch to the
    stretch     A C G T G G G A C - - A C C T      reference, and to *project* one is to go the other way.
    edits               0         1       2
"""

from dataclasses import field
from typing import Annotated

import numpy as np

from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Int32,
    Int32s,
    Int64,
    Row,
    Table,
    UInt8,
    UInt16s,
    inline,
    routine,
)

FLANK = 500  # as long as any short read, so one that touches an edit lies within its stretch
BIN_BITS = 8  # SNVs and stretches are listed for bins of so many bases
# A known SNV is 16 bits. From the top: its offset in its bin, its packed base, and its cost.
SNV_BASE_SHIFT, SNV_OFFSET_SHIFT = 6, 8
MAX_COST = (1 << SNV_BASE_SHIFT) - 1  # an allele's *cost* is its frequency in Phred units
NO_STRETCH = -1
NO_PANEL_START = 1 << 40  # beyond any position


class Stretch(Row):
    start: Int64
    first_edit: Int32
    contig: Int32  # of the reference


class Edit(Row):
    start: Int64  # of the inserted bases, on the stretch
    origin: Int64  # of the deleted ones, on the reference
    inserted: Int32  # an SNV has one of each
    deleted: Int32
    cost: UInt8


class Bin(Row):
    first_snv: Int32
    first_link: Int32


Edits = Annotated[Table, Edit]


class Panel(Bundle):
    """Without arguments, it is empty."""

    start: int = NO_PANEL_START  # where the last contig ends
    stretches: Annotated[Table, Stretch] = field(default_factory=lambda: Stretch.zeros(0))  # then their end
    edits: Edits = field(default_factory=lambda: Edit.zeros(0))
    bins: Annotated[Table, Bin] = field(default_factory=lambda: Bin.zeros(0))  # over contigs and stretches
    snvs: UInt16s = field(default_factory=lambda: np.zeros(0, np.uint16))  # by position, on both too
    # for each bin, the stretches that have an end of an edit in it
    links: Int32s = field(default_factory=lambda: np.zeros(0, np.int32))
    description: Bytes = field(default_factory=lambda: np.zeros(0, np.uint8))  # text, for the header


NO_PANEL = Panel()


@inline
def has_variants(panel: Panel) -> bool:
    return len(panel.bins) > 0


@routine
def stretch_at(panel: Panel, position: int) -> int:
    """The stretch that holds `position`, or the nearest one. The panel must have one."""
    low, count = 0, len(panel.stretches) - 1
    while count > 1:
        half = count >> 1
        low += half if panel.stretches[low + half].start <= position else 0
        count -= half
    return low


@inline
def edits_of(panel: Panel, stretch: int) -> Edits:
    """There is one at least."""
    return panel.edits[panel.stretches[stretch].first_edit : panel.stretches[stretch + 1].first_edit]


@routine
def edits_before(edits: Edits, position: int, on_reference: bool) -> int:
    """How many edits end at or before `position`, which is on the reference or on their stretch."""
    low, high = 0, len(edits)
    while low < high:
        middle = (low + high) >> 1
        edit = edits[middle]
        if (edit.origin + edit.deleted if on_reference else edit.start + edit.inserted) <= position:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def lift_after(edits: Edits, count: int) -> int:
    """What lifting adds to a position between the first `count` edits and the others."""
    if count == 0:
        return edits[0].origin - edits[0].start
    edit = edits[count - 1]
    return edit.origin + edit.deleted - edit.start - edit.inserted


@routine
def lift_at(edits: Edits, position: int) -> int:
    """What lifting adds to a position. An inserted base goes with the nearer side of its insertion."""
    count = edits_before(edits, position, False)
    is_past_middle = count < len(edits) and 2 * (position - edits[count].start) >= edits[count].inserted > 0
    return lift_after(edits, count + int(is_past_middle))


@inline
def is_snv(edit: Edit) -> bool:
    return edit.inserted == 1 and edit.deleted == 1


@inline
def bin_of(panel: Panel, position: int) -> int:
    """The nearest, for a position outside all bins."""
    return min(max(position >> BIN_BITS, 0), len(panel.bins) - 2)


@inline
def snvs_in(panel: Panel, number: int) -> UInt16s:
    return panel.snvs[panel.bins[number].first_snv : panel.bins[number + 1].first_snv]


@inline
def unpack_snv(number: int, snv: int) -> tuple[int, int, int]:
    """The position, packed base and cost of an SNV in bin `number`."""
    return number << BIN_BITS | snv >> SNV_OFFSET_SHIFT, snv >> SNV_BASE_SHIFT & 3, snv & MAX_COST
