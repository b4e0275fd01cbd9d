"""Counts a mapped read's bases: by cycle, by quality, and whether they match the reference."""

from index.bases import LETTER_N, NO_LETTER
from index.genome import fetch
from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.formats.bam_file import bases_start
from mapper.formats.record_layout import (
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
from mapper.formats.record_tags import MD
from mapper.formats.text import ZERO, is_digit
from mapper.report.counts import MAX_CYCLES, MAX_INDEL, STRETCH, Counts
from mapper.report.parts import letter_at, operation_of, text_tag, total_length

_CARET = ord("^")
_FAR = 1 << 40


@routine
def count_bases(counts: Counts, record: Bytes, cigar: Bytes) -> None:
    """Mismatches come from the reference, or else from MD, or else from = and X, or else are unknown."""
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
    return record[bases_start(record) + (read_int32(record, LENGTH) + 1 >> 1) :]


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
                for done in range(0, length, STRETCH):
                    _compare_stretch(counts, record, at + done, position + done, min(length - done, STRETCH))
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
    letters = fetch(counts.genome, contig, start, start + length, False, counts.letters)
    for step in range(length):
        letter = letter_at(bases, at + step)
        if (letter != letters[step] or letter == LETTER_N) and letter != NO_LETTER:  # which a read spells =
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
    """Where MD goes on after it, and how many bases match before it."""
    matches = number = 0
    is_deleted = False
    while md[cursor] != 0:
        character = md[cursor]
        cursor += 1
        if is_digit(character):
            number, is_deleted = min(10 * number + character - ZERO, _FAR), False
        elif character == _CARET:
            matches, number, is_deleted = min(matches + number, _FAR), 0, True
        elif not is_deleted:
            return cursor, matches + number
    return cursor, _FAR


@routine
def _count_mismatch(counts: Counts, record: Bytes, at: int) -> None:
    counts.cycles[_rows_of(counts, at, 1)[0]].mismatches += 1
    counts.qualities[_qualities_of(record)[at]].mismatches += 1
    counts.mismatches += 1
