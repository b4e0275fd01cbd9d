"""Counts a mapped read's bases: by cycle, by quality, and whether they match the reference."""

from index.bases import BASE_N, NO_BASE
from index.genome import fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.io.bam.cigars import operation_of, total_length
from mapper.io.bam.layout import (
    ALIGNED,
    CLIPS,
    CONTIG,
    HARD_CLIP,
    LENGTH,
    ON_REFERENCE,
    POSITION,
    SEQUENCED,
    STORED,
    UNEQUAL,
    is_among,
)
from mapper.io.bam.record import base_at, bases_start, qualities_start, text_tag
from mapper.io.bam.tags import MD
from mapper.io.kernel_text import ZERO, is_digit
from mapper.report.counts import FETCHED_BASES, MAX_CYCLES, MAX_INDEL, Counts
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import read_int32

_CARET = ord("^")
_NO_MORE_MISMATCHES = 1 << 40  # more matches than any read has


@routine
def count_bases(counts: Counts, record: Bytes, cigar: Bytes) -> None:
    """Counts one record. Mismatches come from the reference, or else MD, or else X, or else are unknown."""
    first, md = operation_of(cigar, 0), text_tag(record, MD)
    counts.read_length = total_length(cigar, SEQUENCED)
    counts.unstored = length_of(first) if kind_of(first) == HARD_CLIP else 0
    counts.bases += counts.read_length
    low, high = _rows_of(counts, -counts.unstored, counts.read_length)
    counts.cycles[low].bases += 1
    counts.cycles[high].bases -= 1
    _count_clips_and_gaps(counts, cigar)
    is_known = counts.has_genome or len(md) > 0 or total_length(cigar, 1 << MATCH) == 0
    if is_known and read_int32(record, LENGTH) == total_length(cigar, STORED):  # the bases may be absent
        _compare(counts, record, cigar, len(md) > 0)
        if len(md) > 0 and not counts.has_genome:
            _follow_md(counts, record, cigar, md)


@inline
def _rows_of(counts: Counts, at: int, length: int) -> tuple[int, int]:
    """The rows of `cycles` for a run of the record's bases."""
    at += counts.unstored
    low = counts.read_length - at - length if counts.is_reverse else at
    return counts.first_cycle + min(low, MAX_CYCLES), counts.first_cycle + min(low + length, MAX_CYCLES)


@inline
def _qualities_of(record: Bytes) -> Bytes:
    return record[qualities_start(record) :]


@routine
def _count_clips_and_gaps(counts: Counts, cigar: Bytes) -> None:
    at = -counts.unstored
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        length = length_of(operation)
        if is_among(operation, CLIPS):
            low, high = _rows_of(counts, at, length)
            counts.cycles[low].clipped += 1
            counts.cycles[high].clipped -= 1
            counts.clipped += length
        elif kind_of(operation) == INSERTION:
            counts.insertions[min(length, MAX_INDEL)] += 1
        elif kind_of(operation) == DELETION:
            counts.deletions[min(length, MAX_INDEL)] += 1
        at += length if is_among(operation, SEQUENCED) else 0


@routine
def _compare(counts: Counts, record: Bytes, cigar: Bytes, has_md: bool) -> None:
    """Counts the aligned bases by cycle and quality, and their mismatches unless those come from MD."""
    qualities, position, at = _qualities_of(record), read_int32(record, POSITION), 0
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        length = length_of(operation)
        if is_among(operation, ALIGNED):
            low, high = _rows_of(counts, at, length)
            counts.cycles[low].compared += 1
            counts.cycles[high].compared -= 1
            for base in range(at, at + length):
                counts.qualities[qualities[base]].compared += 1
            if counts.has_genome:
                for done in range(0, length, FETCHED_BASES):
                    _compare_stretch(
                        counts, record, at + done, position + done, min(length - done, FETCHED_BASES)
                    )
            elif kind_of(operation) == UNEQUAL and not has_md:
                for base in range(at, at + length):
                    _count_mismatch(counts, record, base)
        at += length if is_among(operation, STORED) else 0
        position += length if is_among(operation, ON_REFERENCE) else 0


@routine
def _compare_stretch(counts: Counts, record: Bytes, at: int, position: int, length: int) -> None:
    contig = counts.contigs[read_int32(record, CONTIG)].number
    start, bases = counts.genome.starts[contig] + position, record[bases_start(record) :]
    if position < 0 or start >= counts.genome.starts[contig + 1]:
        return
    reference = fetch(counts.genome, contig, start, start + length, False, counts.window)
    for step in range(length):
        base = base_at(bases, at + step)
        if (base != reference[step] or base == BASE_N) and base != NO_BASE:  # NO_BASE is "=" in a read
            _count_mismatch(counts, record, at + step)


@routine
def _follow_md(counts: Counts, record: Bytes, cigar: Bytes, md: Bytes) -> None:
    cursor, matches = _next_mismatch(md, 0)
    at = 0
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        length = length_of(operation)
        if is_among(operation, ALIGNED):
            while matches < length:
                _count_mismatch(counts, record, at + matches)
                cursor, further = _next_mismatch(md, cursor)
                matches += 1 + further
            matches -= length
        at += length if is_among(operation, STORED) else 0


@routine
def _next_mismatch(md: Bytes, cursor: int) -> tuple[int, int]:
    """The index in MD after the next mismatch, and how many bases match before that mismatch."""
    matches = number = 0
    is_deleted = False
    while md[cursor] != 0:
        character = md[cursor]
        cursor += 1
        if is_digit(character):
            number, is_deleted = min(10 * number + character - ZERO, _NO_MORE_MISMATCHES), False
        elif character == _CARET:
            matches, number, is_deleted = min(matches + number, _NO_MORE_MISMATCHES), 0, True
        elif not is_deleted:
            return cursor, matches + number
    return cursor, _NO_MORE_MISMATCHES


@routine
def _count_mismatch(counts: Counts, record: Bytes, at: int) -> None:
    counts.cycles[_rows_of(counts, at, 1)[0]].mismatches += 1
    counts.qualities[_qualities_of(record)[at]].mismatches += 1
    counts.mismatches += 1
