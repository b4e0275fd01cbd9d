"""What every writer takes: reads, their alignments, and the output options."""

from dataclasses import field

import numpy as np

from mapper.data.alignments import NONE, Alignment, Alignments
from mapper.data.reads import FIRST, SINGLE, Read, Reads
from mapper.io.kernel_text import Names
from seedmap_runtime.jit import Bundle, UInt16s, UInt32s, inline

# The bases that a record holds: their start and end in the read as sequenced, and whether they are reversed.
StoredBases = tuple[int, int, int]


class Style(Bundle):
    """The output options and header names, which are the same for every record of a file."""

    contigs: Names
    read_groups: Names  # their IDs
    read_group: int  # of every read, or NO_READ_GROUP to leave each its own
    soft_clip: bool  # soft-clip supplementary and secondary records too (-Y)
    splits_as_secondary: bool  # flag supplementary records as secondary (-M)
    all_alignments: bool  # write secondary hits as records, and not in XA (-a)
    # Empty. Kernels use only its type, to load vectors with two bases in each lane.
    base_pairs: UInt16s = field(default_factory=lambda: np.empty(0, np.uint16))


class MappedBatch(Bundle):
    reads: Reads
    alignments: Alignments
    style: Style


@inline
def mate_of(read: Read, number: int) -> int:
    """The number of the read's mate in the batch, or NONE."""
    if read.mate == SINGLE:
        return NONE
    return number + 1 if read.mate == FIRST else number - 1


@inline
def cigar_of(alignments: Alignments, alignment: Alignment) -> UInt32s:
    return alignments.cigars[alignment.cigar_start : alignment.cigar_start + alignment.cigar_length]


@inline
def clips_of(read: Read, alignment: Alignment) -> tuple[int, int]:
    """The lengths of the left and right clips, in the reference's direction."""
    first, last = alignment.query_start, read.length - alignment.query_end
    return (last, first) if alignment.reverse else (first, last)
