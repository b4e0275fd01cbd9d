"""Counts a mapped read's bases: by cycle, by quality, and whether they match the reference."""

from index.bases import LETTER_N, NO_LETTER
from index.genome import fetch
from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.formats.bam_file import bases_start, size_of, tags_start
from mapper.formats.record_layout import (
    CONTIG,
    EQUAL,
    HARD_CLIP,
    LENGTH,
    POSITION,
    SKIP,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    UNEQUAL,
    find_tag,
)
from mapper.formats.text import word_of
from mapper.report.counts import MAX_CYCLES, MAX_INDEL, STRETCH, Counts

# Sets of CIGAR operations.
ALIGNED = 1 << MATCH | 1 << EQUAL | 1 << UNEQUAL
CLIPS = 1 << SOFT_CLIP | 1 << HARD_CLIP
GAPS = 1 << INSERTION | 1 << DELETION
STORED = ALIGNED | 1 << INSERTION | 1 << SOFT_CLIP
_SEQUENCED = STORED | CLIPS
_ON_REFERENCE = ALIGNED | 1 << DELETION | 1 << SKIP

ZERO, NINE, _CARET = b"09^"
_MD = word_of("MD")
_FAR = 1 << 40


@inline
def operation_of(cigar: Bytes, number: int) -> int:
    return read_int32(cigar, 4 * number) & 0xFFFFFFFF


@inline
def is_among(operation: int, kinds: int) -> bool:
    return kinds >> kind_of(operation) & 1 == 1


@routine
def total_length(cigar: Bytes, kinds: int) -> int:
    total = 0
    for number in range(len(cigar) >> 2):
        operation = operation_of(cigar, number)
        total += length_of(operation) if is_among(operation, kinds) else 0
    return total


@inline
def letter_at(bases: Bytes, at: int) -> int:
    """Of bases as BAM packs them."""
    return bases[at >> 1] >> 4 - 4 * (at & 1) & 15


@routine
def text_tag(record: Bytes, name: int) -> Bytes:
    """From its value to the record's end, so with its closing zero. Empty if there is none."""
    end = size_of(record)
    at = find_tag(record, tags_start(record), end, name)
    return record[at + TAG_VALUE if at < end and record[at + 2] == STRING else end : end]


@routine
def count_bases(counts: Counts, record: Bytes, cigar: Bytes) -> None:
    """Mismatches come from the reference, or else from MD, or else from = and X, or else are unknown."""
    first, md = operation_of(cigar, 0), text_tag(record, _MD)
    counts.read_length = total_length(cigar, _SEQUENCED)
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
        at += length if is_among(operation, _SEQUENCED) else 0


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
        position += length if is_among(operation, _ON_REFERENCE) else 0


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
        if ZERO <= character <= NINE:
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
