"""Writes the tags of a mapped read's BAM records. SAM and CRAM are made from those records.

docs/contributing.md lists the steps for adding one.
"""

from index.bases import BASE_TO_ASCII, copy_reversed
from mapper.align.cigars import DELETION, INSERTION, MATCH
from mapper.data.adapters import ADAPTER_BASES, UNNAMED, Adapters, adapter_bases
from mapper.data.alignments import (
    FIRST_ADAPTER,
    NONE,
    OVERLAP_ONLY,
    PRIMARY,
    SECONDARY,
    Alignment,
    Alignments,
    Trim,
)
from mapper.data.reads import NO_READ_GROUP, Read, Reads
from mapper.io.bam.cigars import put_operation, put_operations
from mapper.io.bam.layout import NO_QUALITY, SOFT_CLIP, STRING, TAG_TYPE, TAG_VALUE
from mapper.io.bam.tags import (
    AS,
    DRAFT_MM,
    MC,
    MD,
    MM,
    MQ,
    MS,
    NM,
    OQ,
    RG,
    SA,
    WRITTEN_TAGS,
    XA,
    XS,
    YA,
    YG,
    YH,
    find_tag,
    put_integer_tag,
    put_range_tag,
    start_tag,
    tag_end,
)
from mapper.io.kernel_text import (
    COMMA,
    MINUS,
    PLUS,
    SEMICOLON,
    put_byte,
    put_bytes,
    put_name,
    put_number,
)
from mapper.io.output.batch import MappedBatch, StoredBases, cigar_of, clips_of
from mapper.io.output.batch import Style as Style
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import copy, read_uint16
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, ramp, total, where

MIN_SCORED_QUALITY = 15  # for ms, as in samtools fixmate
# in a longer read, SA and XA abridge each CIGAR, or their size would grow with parts times length
MAX_UNABRIDGED_READ = 1000
_UNNAMED = ord(UNNAMED)


@routine
def has_modifications(reads: Reads, read: Read) -> bool:
    """Whether the read has an MM tag. MM counts from the read's start, so its records must hold all bases."""
    start, end = read.tags_start, read.tags_start + read.tags_length
    return min(find_tag(reads.tags, start, end, MM), find_tag(reads.tags, start, end, DRAFT_MM)) < end


@routine
def put_alignment_tags(out: Bytes, at: int, batch: MappedBatch, number: int, row: int) -> int:
    """MD, NM, AS, YH, XS, SA and XA, for the alignment in `row` of read `number`."""
    alignments = batch.alignments
    alignment = alignments.rows[row]
    md = alignments.mds[alignment.md_start : alignment.md_start + alignment.md_length]
    # MD's length varies most. With it first, the other tags lie at equal distances from their record's end,
    # and compress better.
    at = put_byte(out, put_bytes(out, start_tag(out, at, MD, STRING), md), 0)
    at = put_integer_tag(out, at, NM, alignment.edits)
    at = put_integer_tag(out, at, AS, alignment.score)
    if alignment.known_alleles:
        at = put_integer_tag(out, at, YH, alignment.known_alleles)
    if alignment.role == SECONDARY:
        return at
    at = put_integer_tag(out, at, XS, alignment.suboptimal_score)
    if alignment.role == PRIMARY and alignment.next == NONE:
        return at
    at = _put_other_hits(out, at, SA, batch, number, row)
    if alignment.role == PRIMARY and not batch.style.all_alignments:
        at = _put_other_hits(out, at, XA, batch, number, row)
    return at


@routine
def put_mate_tags(out: Bytes, at: int, batch: MappedBatch, mate: int) -> int:
    """MC, MQ and ms, which describe read number `mate`."""
    read, row = batch.reads.rows[mate], batch.alignments.primaries[mate]
    if row != NONE:
        alignment = batch.alignments.rows[row]
        at = start_tag(out, at, MC, STRING)
        at = put_byte(out, _put_cigar_text(out, at, batch.alignments, read, alignment, False), 0)
        at = put_integer_tag(out, at, MQ, alignment.mapq)
    return put_integer_tag(out, at, MS, _quality_score(batch.reads, read))


@inline
def put_trim_tags(out: Bytes, at: int, read: Read, trim: Trim, adapters: Adapters) -> int:
    """YG, which of the read's bases are genome, unless all are; and YA, its adapter."""
    if trim.head + trim.tail == 0:
        return at
    if trim.cause >= OVERLAP_ONLY:
        at = _put_adapter(out, start_tag(out, at, YA, STRING), adapters, trim.cause)
    return put_range_tag(out, at, YG, trim.head, max(read.length - trim.tail, trim.head))


@routine
def _put_adapter(out: Bytes, at: int, adapters: Adapters, cause: int) -> int:
    if cause == OVERLAP_ONLY:
        return put_byte(out, put_byte(out, at, _UNNAMED), 0)
    bases = adapter_bases(adapters, cause - FIRST_ADAPTER)
    for offset in range(min(len(bases), ADAPTER_BASES)):
        at = put_byte(out, at, BASE_TO_ASCII[bases[offset]])
    return put_byte(out, at, 0)


@routine
def put_read_tags(out: Bytes, at: int, batch: MappedBatch, read: Read, stored: StoredBases) -> int:
    """RG, then the tags that came with the read, except those that seedmap writes itself."""
    style, tags = batch.style, batch.reads.tags
    group = read.read_group if style.read_group == NO_READ_GROUP else style.read_group
    if group != NO_READ_GROUP:
        at = put_byte(out, put_name(out, start_tag(out, at, RG, STRING), style.read_groups, group), 0)
    start = read.tags_start
    while start < read.tags_start + read.tags_length:
        name, end = read_uint16(tags, start), tag_end(tags, start)
        if name == OQ and tags[start + TAG_TYPE] == STRING and end - start == TAG_VALUE + read.length + 1:
            at = _put_original_qualities(out, at, tags[start + TAG_VALUE : end - 1], stored)
        elif name not in WRITTEN_TAGS and (name != RG or group == NO_READ_GROUP):
            at = put_bytes(out, at, tags[start:end])
        start = end
    return at


@routine
def _put_original_qualities(out: Bytes, at: int, qualities: Bytes, stored: StoredBases) -> int:
    """OQ must line up with the record's qualities, so it is reversed and clipped as they are."""
    start, end, reverse = stored
    if start == end:
        return at
    at = start_tag(out, at, OQ, STRING)
    if reverse:
        copy_reversed(qualities[start:end], out[at:], False)
    else:
        copy(out, at, qualities[start:end])
    return put_byte(out, at + end - start, 0)


@inline
def _quality_score(reads: Reads, read: Read) -> int:
    """The value of ms: the sum of the good qualities, by which samtools markdup ranks duplicates."""
    if not read.has_qualities:
        return NO_QUALITY * read.length
    score = 0
    for step in range(0, read.length, VECTOR_BYTES):
        qualities = load(reads.qualities, read.start + step)
        within = ramp(qualities) < min(read.length - step, VECTOR_BYTES)
        score += total(where(within & (qualities >= MIN_SCORED_QUALITY), qualities, 0))
    return score


@routine
def _put_other_hits(out: Bytes, start: int, name: int, batch: MappedBatch, number: int, own_row: int) -> int:
    """Writes SA (the read's other parts) or XA (its secondary hits), unless the list would be empty."""
    alignments, read = batch.alignments, batch.reads.rows[number]
    at, row = start_tag(out, start, name, STRING), alignments.primaries[number]
    while row != NONE:
        other = alignments.rows[row]
        if row != own_row and (other.role == SECONDARY) == (name == XA):
            strand = MINUS if other.reverse else PLUS
            at = put_byte(out, put_name(out, at, batch.style.contigs, other.contig), COMMA)
            at = put_number(out, put_byte(out, at, strand) if name == XA else at, other.start + 1, COMMA)
            if name == SA:
                at = put_byte(out, put_byte(out, at, strand), COMMA)
            at = _put_cigar_text(out, at, alignments, read, other, read.length > MAX_UNABRIDGED_READ)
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
    """Writes a CIGAR with soft clips. Abridged, as by minimap2, it has the clips, one match and one gap."""
    before, after = clips_of(read, alignment)
    at = put_operation(out, at, SOFT_CLIP, before)
    if abridged:
        bases, span = alignment.query_end - alignment.query_start, alignment.end - alignment.start
        at = put_operation(out, at, MATCH, min(bases, span))
        at = put_operation(out, at, INSERTION if bases > span else DELETION, abs(bases - span))
    else:
        at = put_operations(out, at, cigar_of(alignments, alignment))
    return put_operation(out, at, SOFT_CLIP, after)
