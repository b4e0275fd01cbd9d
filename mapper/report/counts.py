"""What is counted in a file of alignments, as kernels see it."""

from typing import Annotated

import numpy as np

from index.bases import WORD_BASES, letters_of
from index.genome import PADDING, Ambiguous, Genome, Reference
from index.jit import Bundle, Bytes, Counter, Int64, Int64s, Row, Table

FLAG_VALUES = 1 << 12
MAX_CYCLES = 1000  # later bases of a read count everywhere but by cycle
MAX_INSERT = 10_000  # the last bin holds all longer ones too
MAX_INDEL = 50  # likewise
STRETCH = 4096  # bases of the reference that are fetched at once
INWARD, OUTWARD, SAME_STRAND = range(3)

ADAPTER_BASES = 12
ADAPTERS = {
    "Illumina TruSeq": "AGATCGGAAGAG",
    "Nextera": "CTGTCTCTTATA",
    "Illumina small RNA": "TGGAATTCTCGG",
    "MGI read 1": "AAGTCGGAGGCC",
    "MGI read 2": "AAGTCGGATCGT",
}


class Cycle(Row):
    """All but `mismatches` hold the change from the cycle before, so that a run costs two updates."""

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
    forward: Int64  # its letters, four bits each, the last in the lowest
    backward: Int64  # its reverse complement
    reads: Int64


class Change(Bundle):
    """Reads with an OA tag: their last alignment there, against the present one."""

    reads: Counter = 0
    moved: Counter = 0  # their start did
    gained_gap: Counter = 0
    lost_gap: Counter = 0
    clipped_before: Counter = 0  # bases
    clipped_after: Counter = 0


class Counts(Bundle):
    flags: Int64s  # (FLAG_VALUES,) records
    far_mates: Int64s  # (2 * 2,) mate on another contig, by failed QC and by MAPQ of 5 or more
    mapqs: Int64s  # (256,)
    inserts: Int64s  # (MAX_INSERT + 1,)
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
    letters: Bytes  # (STRETCH + WORD_BASES,) scratch
    split: Counter = 0  # reads
    bases: Counter = 0  # of mapped reads, clips included
    clipped: Counter = 0
    # The record in hand.
    is_reverse: Counter = 0
    first_cycle: Counter = 0  # its mate's row in `cycles`
    read_length: Counter = 0  # hard clips included
    unstored: Counter = 0  # bases that are hard-clipped on the left
    mismatches: Counter = 0

    @classmethod
    def empty(cls, contigs: list[str], reference: Reference | None) -> "Counts":
        rows, adapters = Contig.zeros(len(contigs)), Adapter.zeros(len(ADAPTERS))
        adapters["forward"] = [_word(text) for text in ADAPTERS.values()]
        complement = str.maketrans("ACGT", "TGCA")
        adapters["backward"] = [_word(text[::-1].translate(complement)) for text in ADAPTERS.values()]
        if reference is None:
            genome = Genome.of(_zeros(0), np.array([PADDING], np.int64), Ambiguous.zeros(0))
        else:
            genome, numbers = reference.genome, {name: at for at, name in enumerate(reference.names)}
            rows["number"] = [numbers[name] for name in contigs]
        return cls(
            flags=_zeros(FLAG_VALUES),
            far_mates=_zeros(4),
            mapqs=_zeros(256),
            inserts=_zeros(MAX_INSERT + 1),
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
            letters=np.zeros(STRETCH + WORD_BASES, np.uint8),
        )


def _zeros(count: int) -> Int64s:
    return np.zeros(count, np.int64)


def _word(bases: str) -> int:
    return int("".join(f"{letter:x}" for letter in letters_of(bases)), 16)
