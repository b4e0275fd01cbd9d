"""Checks one alignment that seedmap made against its contig."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pysam import CDIFF, CINS, CMATCH, AlignedSegment

from scripts.validation.cigars import (
    ALIGNED,
    CLIPS,
    GAPS,
    IN_RECORD,
    LETTERS,
    ON_REFERENCE,
    Cigar,
    Columns,
    merged,
    total,
    walk,
)

# A gap of LONG_GAP bases needs MIN_FLANK aligned bases on each side, and none is longer than MAX_GAP.
LONG_GAP, MIN_FLANK, MAX_GAP = 1000, 20, 100_000
_SHAPE = re.compile(r"H?S?[M=X]([MID=X]*[M=X])?S?H?")


def tag(record: AlignedSegment, name: str) -> object:
    return record.get_tag(name) if record.has_tag(name) else None


def alignment_faults(record: AlignedSegment, contig: str, bases: str | None = None) -> Iterator[str]:
    """`contig` is in upper case. `bases` stand in for the record's own, if it has none."""
    cigar, start, bases = record.cigartuples or [], record.reference_start, bases or record.query_sequence
    if fault := shape_fault(cigar, start, len(bases), len(contig)):
        yield fault
        return
    yield from gap_faults(cigar, start, bases, contig)
    columns = Columns(cigar, start, bases, contig)
    if tag(record, "NM") != columns.edits:
        yield "NM is wrong"
    if tag(record, "MD") != columns.md():
        yield "MD is wrong"
    if not _tells_mismatches_rightly(cigar, columns):
        yield "= or X is wrong"


def shape_fault(cigar: Cigar, start: int, base_count: int, contig_length: int) -> str | None:
    """What keeps the CIGAR from being laid over the bases and the contig."""
    if not _SHAPE.fullmatch("".join(LETTERS[kind] for kind, _ in cigar)):
        return "CIGAR does not run from a match to a match"
    if not all(length for _, length in cigar) or any(a[0] == b[0] for a, b in pairwise(cigar)):
        return "CIGAR has an empty or repeated operation"
    if total(cigar, IN_RECORD) != base_count:
        return "CIGAR and bases differ in length"
    if start < 0 or start + total(cigar, ON_REFERENCE) > contig_length:
        return "alignment leaves its contig"
    return None


def gap_faults(cigar: Cigar, start: int, bases: str, contig: str) -> Iterator[str]:
    """Each kind of fault once."""
    if not any(kind in GAPS for kind, _ in cigar):
        return
    found, aligned, before = set(), total(cigar, ALIGNED), 0
    for (previous, run, _, _), (kind, length, at, place) in pairwise(walk(merged(cigar), start)):
        before += run * (previous == CMATCH)
        if kind in CLIPS or kind == CMATCH:
            continue
        last = bases[at + length - 1] if kind == CINS else contig[place + length - 1]
        if previous in GAPS:
            found.add("an insertion lies beside a deletion")
        elif run > 1 and last == bases[at - 1] == contig[place - 1]:
            found.add("a gap is not left-aligned")
        if length >= LONG_GAP and min(before, aligned - before) < MIN_FLANK:
            found.add("a long gap hangs on a few bases")
        if length > MAX_GAP:
            found.add("a gap is absurdly long")
    yield from sorted(found)


def _tells_mismatches_rightly(cigar: Cigar, columns: Columns) -> bool:
    aligned = [operation for operation in cigar if operation[0] in ALIGNED]
    if all(kind == CMATCH for kind, _ in aligned):
        return True
    kinds, lengths = np.array(aligned).T
    return CMATCH not in kinds and np.array_equal(np.repeat(kinds == CDIFF, lengths), columns.unequal)
