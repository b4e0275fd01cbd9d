"""The tags of a BAM record, and the batch that every writer takes."""

from dataclasses import field

import numpy as np

from index.bases import copy_reversed
from index.jit import Bundle, Bytes, UInt16s, UInt32s, inline, routine
from index.jit.scalars import copy, read_uint16, write_int16, write_int32
from index.jit.vectors import VECTOR_BYTES, load, ramp, total, where
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.alignments import ALTERNATIVE, NONE, PRIMARY, Alignment, Alignments
from mapper.formats.record_layout import (
    CG,
    INT32,
    NO_QUALITY,
    OPERATION_LETTERS,
    OQ,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    UINT8,
    UINT16,
    find_tag,
    tag_end,
)
from mapper.formats.text import (
    COMMA,
    MINUS,
    PLUS,
    SEMICOLON,
    Names,
    put_byte,
    put_bytes,
    put_name,
    put_number,
    word_of,
)
from mapper.reads import FIRST, NO_READ_GROUP, SINGLE, Read, Reads

NM, MD, AS, XS, SA, XA = map(word_of, ("NM", "MD", "AS", "XS", "SA", "XA"))
MC, MQ, MS, RG, MM, DRAFT_MM = map(word_of, ("MC", "MQ", "ms", "RG", "MM", "Mm"))
MIN_SCORED_QUALITY = 15  # for ms, as in samtools fixmate
LONG_READ = 1000  # beyond this, SA and XA abridge a CIGAR, or their size would grow with parts times length

# The bases that a record holds: their start and end in the read as sequenced, and whether they are reversed.
Shown = tuple[int, int, int]


class Style(Bundle):
    """What is the same for every record of a file."""

    contigs: Names
    read_groups: Names  # their IDs
    read_group: int  # of every read, or NO_READ_GROUP to leave each its own
    soft_clip: bool  # supplementary and secondary records too
    splits_as_secondary: bool
    all_alignments: bool  # alternatives are secondary records, and not XA
    # Only its type is used: that of a vector with two bases in each lane.
    base_pairs: UInt16s = field(default_factory=lambda: np.empty(0, np.uint16))


class MappedBatch(Bundle):
    reads: Reads
    alignments: Alignments
    style: Style


@inline
def mate_of(read: Read, number: int) -> int:
    if read.mate == SINGLE:
        return NONE
    return number + 1 if read.mate == FIRST else number - 1


@inline
def cigar_of(alignments: Alignments, alignment: Alignment) -> UInt32s:
    return alignments.cigars[alignment.cigar_start : alignment.cigar_start + alignment.cigar_length]


@inline
def clips_of(read: Read, alignment: Alignment) -> tuple[int, int]:
    """The bases left out before and after, along the reference."""
    first, last = alignment.query_start, read.length - alignment.query_end
    return (last, first) if alignment.reverse else (first, last)


@routine
def has_modifications(reads: Reads, read: Read) -> bool:
    """MM counts bases from the read's start, so it is valid only on a record that holds them all."""
    start, end = read.tags_start, read.tags_start + read.tags_length
    return min(find_tag(reads.tags, start, end, MM), find_tag(reads.tags, start, end, DRAFT_MM)) < end


@routine
def put_alignment_tags(out: Bytes, at: int, batch: MappedBatch, number: int, row: int) -> int:
    alignments = batch.alignments
    alignment = alignments.rows[row]
    md = alignments.mds[alignment.md_start : alignment.md_start + alignment.md_length]
    # MD's length varies most. With it first, the other tags line up from record to record and compress.
    at = put_byte(out, put_bytes(out, start_tag(out, at, MD, STRING), md), 0)
    at = put_integer_tag(out, at, NM, alignment.edits)
    at = put_integer_tag(out, at, AS, alignment.score)
    if alignment.role == ALTERNATIVE:
        return at
    at = put_integer_tag(out, at, XS, alignment.rival_score)
    if alignment.role == PRIMARY and alignment.next == NONE:
        return at
    at = _put_others(out, at, SA, batch, number, row)
    if alignment.role == PRIMARY and not batch.style.all_alignments:
        at = _put_others(out, at, XA, batch, number, row)
    return at


@routine
def put_mate_tags(out: Bytes, at: int, batch: MappedBatch, mate: int) -> int:
    read, row = batch.reads.rows[mate], batch.alignments.primaries[mate]
    if row != NONE:
        alignment = batch.alignments.rows[row]
        at = start_tag(out, at, MC, STRING)
        at = put_byte(out, _put_cigar_text(out, at, batch.alignments, read, alignment, False), 0)
        at = put_integer_tag(out, at, MQ, alignment.mapq)
    return put_integer_tag(out, at, MS, _quality_score(batch.reads, read))


@routine
def put_read_tags(out: Bytes, at: int, batch: MappedBatch, read: Read, shown: Shown) -> int:
    """The read group, and those of the read's own tags that no tag of ours replaces."""
    style, tags = batch.style, batch.reads.tags
    group = read.read_group if style.read_group == NO_READ_GROUP else style.read_group
    if group != NO_READ_GROUP:
        at = put_byte(out, put_name(out, start_tag(out, at, RG, STRING), style.read_groups, group), 0)
    start = read.tags_start
    while start < read.tags_start + read.tags_length:
        name, end = read_uint16(tags, start), tag_end(tags, start)
        if name == OQ and tags[start + 2] == STRING and end - start == TAG_VALUE + read.length + 1:
            at = _put_original_qualities(out, at, tags[start + TAG_VALUE : end - 1], shown)
        elif name not in (NM, MD, AS, XS, SA, XA, MC, MQ, MS, CG) and (name != RG or group == NO_READ_GROUP):
            at = put_bytes(out, at, tags[start:end])
        start = end
    return at


@routine
def _put_original_qualities(out: Bytes, at: int, qualities: Bytes, shown: Shown) -> int:
    """OQ stands in for the record's qualities, so it is turned and clipped with them."""
    start, end, reverse = shown
    if start == end:
        return at
    at = start_tag(out, at, OQ, STRING)
    if reverse:
        copy_reversed(qualities[start:end], out[at:], False)
    else:
        copy(out, at, qualities[start:end])
    return put_byte(out, at + end - start, 0)


@inline
def start_tag(out: Bytes, at: int, name: int, kind: int) -> int:
    write_int16(out, at, name)
    return put_byte(out, at + 2, kind)


@inline
def put_integer_tag(out: Bytes, at: int, name: int, value: int) -> int:
    kind, size = (UINT8, 1) if value >> 8 == 0 else (UINT16, 2) if value >> 16 == 0 else (INT32, 4)
    write_int32(out, at + TAG_VALUE, value)
    return start_tag(out, at, name, kind) + size


@inline
def _quality_score(reads: Reads, read: Read) -> int:
    """What samtools markdup ranks duplicates by."""
    if not read.has_qualities:
        return NO_QUALITY * read.length
    score = 0
    for step in range(0, read.length, VECTOR_BYTES):
        qualities = load(reads.qualities, read.start + step)
        within = ramp(qualities) < min(read.length - step, VECTOR_BYTES)
        score += total(where(within & (qualities >= MIN_SCORED_QUALITY), qualities, 0))
    return score


@routine
def _put_others(out: Bytes, start: int, name: int, batch: MappedBatch, number: int, own_row: int) -> int:
    """SA, which lists the read's other parts, or XA, which lists its alternatives. Or nothing."""
    alignments, read = batch.alignments, batch.reads.rows[number]
    at, row = start_tag(out, start, name, STRING), alignments.primaries[number]
    while row != NONE:
        other = alignments.rows[row]
        if row != own_row and (other.role == ALTERNATIVE) == (name == XA):
            strand = MINUS if other.reverse else PLUS
            at = put_byte(out, put_name(out, at, batch.style.contigs, other.contig), COMMA)
            at = put_number(out, put_byte(out, at, strand) if name == XA else at, other.start + 1, COMMA)
            if name == SA:
                at = put_byte(out, put_byte(out, at, strand), COMMA)
            at = _put_cigar_text(out, at, alignments, read, other, read.length > LONG_READ)
            at = put_byte(out, at, COMMA)
            if name == SA:
                at = put_number(out, at, other.mapq, COMMA)
            at = put_number(out, at, other.edits, SEMICOLON)
        row = other.next
    return put_byte(out, at, 0) if at > start + TAG_VALUE else start


@routine
def _put_cigar_text(
    out: Bytes, at: int, alignments: Alignments, read: Read, alignment: Alignment, abridged: bool
) -> int:
    """With soft clips. An abridged CIGAR keeps the clips and both spans, as minimap2's does."""
    before, after = clips_of(read, alignment)
    at = _put_operation(out, at, SOFT_CLIP, before)
    if abridged:
        bases, span = alignment.query_end - alignment.query_start, alignment.end - alignment.start
        at = _put_operation(out, at, MATCH, min(bases, span))
        at = _put_operation(out, at, INSERTION if bases > span else DELETION, abs(bases - span))
    else:
        at = put_operations(out, at, cigar_of(alignments, alignment))
    return _put_operation(out, at, SOFT_CLIP, after)


@inline
def put_operations(out: Bytes, at: int, cigar: UInt32s) -> int:
    for number in range(len(cigar)):
        at = _put_operation(out, at, kind_of(cigar[number]), length_of(cigar[number]))
    return at


@inline
def _put_operation(out: Bytes, at: int, kind: int, length: int) -> int:
    return put_number(out, at, length, OPERATION_LETTERS[kind]) if length else at
