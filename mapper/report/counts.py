"""What is counted in a file of alignments, as kernels see it."""

from typing import Annotated

import numpy as np

from index.bases import WORD_BASES, encode_bases
from index.genome import PADDING, Ambiguous, Genome, Reference
from mapper.data.adapters import ADAPTERS, on_both_strands
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64, Int64s, Row, Table

FLAG_VALUES = 1 << 12
MAX_CYCLES = 1000  # later bases of a read are left out of the counts by cycle only
MAX_COUNTED_INSERT = 10_000  # the last bin holds all longer ones too
MAX_INDEL = 50  # likewise
FETCHED_BASES = 4096  # bases of the reference that are fetched at once
INWARD, OUTWARD, SAME_STRAND = range(3)


class Cycle(Row):
    """All but `mismatches` hold the difference from the previous cycle, so a run takes two updates."""

    bases: Int64
    clipped: Int64
    compared: Int64
    mismatches: Int64


class Quality(Row):
    compared: Int64
    mismatches: Int64


class Contig(Row):
    reads: Int64
    bases: Int64
    number: Int64  # in the reference


class Adapter(Row):
    forward: Int64  # its bases, four bits each, the last in the lowest
    backward: Int64  # its reverse complement
    reads: Int64


NAMED_ADAPTERS = len(ADAPTERS)  # the rows that every record is searched for; the others come from YA tags
MAX_ADAPTERS = NAMED_ADAPTERS + 32


class Change(Bundle):
    """How realignment changed the reads that have an OA tag."""

    reads: Counter = 0
    moved: Counter = 0  # reads whose position changed
    gained_gap: Counter = 0
    lost_gap: Counter = 0
    clipped_before: Counter = 0  # bases
    clipped_after: Counter = 0


class Counts(Bundle):
    flags: Int64s  # (FLAG_VALUES,) records
    far_mates: Int64s  # (2 * 2,) mate on another contig, by failed QC and by MAPQ of 5 or more
    mapqs: Int64s  # (256,)
    inserts: Int64s  # (MAX_COUNTED_INSERT + 1,)
    orientations: Int64s  # (3,)
    insertions: Int64s  # (MAX_INDEL + 1,)
    deletions: Int64s  # (MAX_INDEL + 1,)
    cycles: Annotated[Table, Cycle]  # (2 * (MAX_CYCLES + 1),) the second half is for second mates
    qualities: Annotated[Table, Quality]  # (256,)
    contigs: Annotated[Table, Contig]
    adapters: Annotated[Table, Adapter]
    change: Change
    genome: Genome
    has_genome: bool
    window: Bytes  # (FETCHED_BASES + WORD_BASES,) scratch
    split: Counter = 0  # reads
    dimers: Counter = 0
    clipped_adapters: Counter = 0  # reads with a YA tag
    bases: Counter = 0  # of mapped reads, clips included
    clipped: Counter = 0
    # The record that is being counted.
    is_reverse: Counter = 0
    first_cycle: Counter = 0  # its first row in `cycles`, which differs between first and second mates
    read_length: Counter = 0  # hard clips included
    unstored: Counter = 0  # bases that are hard-clipped on the left
    mismatches: Counter = 0

    @classmethod
    def empty(cls, contigs: list[str], reference: Reference | None) -> "Counts":
        rows, adapters = Contig.zeros(len(contigs)), Adapter.zeros(MAX_ADAPTERS)
        for adapter, text in zip(adapters, ADAPTERS.values()):
            adapter["forward"], adapter["backward"] = map(_word, on_both_strands(text))
        if reference is None:
            genome = Genome.of(_zeros(0), np.array([PADDING], np.int64), Ambiguous.zeros(0))
        else:
            genome, numbers = reference.genome, {name: at for at, name in enumerate(reference.names)}
            rows["number"] = [numbers[name] for name in contigs]
        return cls(
            flags=_zeros(FLAG_VALUES),
            far_mates=_zeros(4),
            mapqs=_zeros(256),
            inserts=_zeros(MAX_COUNTED_INSERT + 1),
            orientations=_zeros(3),
            insertions=_zeros(MAX_INDEL + 1),
            deletions=_zeros(MAX_INDEL + 1),
            cycles=Cycle.zeros(2 * (MAX_CYCLES + 1)),
            qualities=Quality.zeros(256),
            contigs=rows,
            adapters=adapters,
            change=Change(),
            genome=genome,
            has_genome=reference is not None,
            window=np.zeros(FETCHED_BASES + WORD_BASES, np.uint8),
        )


def _zeros(count: int) -> Int64s:
    return np.zeros(count, np.int64)


def _word(bases: str) -> int:
    return int("".join(f"{base:x}" for base in encode_bases(bases)), 16)
