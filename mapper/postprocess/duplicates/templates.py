"""What marking needs to know of each template.

An *end* is the place of a read's first sequenced base, as if its clips were aligned too:
contig << 33 | position + MAX_CLIP << 1 | reverse strand.
"""

from typing import Annotated, NamedTuple

import numpy as np

from mapper.align.cigars import length_of
from mapper.data.reads import MAX_READ_LENGTH
from mapper.io.bam.cigars import operation_of
from mapper.io.bam.keyed import CONTIG_SHIFT, POSITION_MASK, SECOND_MATE_BIT, TEMPLATE_SHIFT, Keyed
from mapper.io.bam.layout import (
    CLIPS,
    CONTIG,
    FAILED_QC,
    FLAG,
    NO_QUALITY,
    NOT_PRIMARY,
    POSITION,
    REVERSE,
    SECOND_MATE,
    UNMAPPED,
    is_among,
)
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import end_of, full_cigar, name_of, qualities_start, tags_start, text_tag
from mapper.io.bam.tags import RX
from mapper.postprocess.duplicates.libraries import ReadGroups, group_hash, library_of
from mapper.postprocess.duplicates.optical import place_of
from mapper.postprocess.duplicates.umis import umi_of
from seedmap_runtime.jit import Bytes, Int32, Int64, Int64s, Row, Table, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, ramp, total, where

NO_END = -1
MAX_CLIP = MAX_READ_LENGTH
# A read's score is Picard's: the sum of its good qualities, capped, and lower than any other if it failed QC.
GOOD_QUALITY, MAX_SCORE, FAILED_PENALTY = 15, (1 << 14) - 1, 1 << 14


class Rule(NamedTuple):
    """What decides duplicates, besides library and ends."""

    optical_distance: int | None = None
    uses_umis: bool = False


class Template(Row):
    end: Int64  # of the single read or first mate; NO_END if it is unmapped
    mate_end: Int64
    umi_first: Int64
    umi_second: Int64
    library: Int32
    score: Int32
    tile: Int32
    x: Int32
    y: Int32


Templates = Annotated[Table, Template]


def templates_of(batch: Keyed, groups: ReadGroups, rule: Rule) -> Templates:
    """`batch` holds grouped records, whose templates are numbered from 0."""
    templates = Template.zeros(batch.template_count)
    templates["end"] = templates["mate_end"] = NO_END
    note_templates(
        batch.records, batch.serials, groups, rule.optical_distance is not None, rule.uses_umis, templates
    )
    return templates


def update_ends(templates: Templates, first: int, moved: Keyed) -> None:
    """Gives templates, numbered from `first`, the ends of those of their primary records that have moved."""
    ends, rows = np.empty_like(moved.serials), (moved.serials >> TEMPLATE_SHIFT) - first
    note_ends(moved.records, ends)
    is_second = moved.serials & SECOND_MATE_BIT != 0
    templates["end"][rows[~is_second]] = ends[~is_second]
    templates["mate_end"][rows[is_second]] = ends[is_second]


@kernel
def note_templates(
    records: Records,
    serials: Int64s,
    groups: ReadGroups,
    has_places: bool,
    has_umis: bool,
    templates: Templates,
) -> None:
    """serials: (records,)"""
    for number in range(len(serials)):
        record, template = record_at(records, number), templates[serials[number] >> TEMPLATE_SHIFT]
        flag = read_uint16(record, FLAG)
        if flag & NOT_PRIMARY:
            continue
        if not flag & UNMAPPED:
            template.score += _score(record) - (FAILED_PENALTY if flag & FAILED_QC else 0)
        if flag & SECOND_MATE:
            template.mate_end = _end(record)
            continue
        template.end, template.library = _end(record), library_of(groups, record)
        if has_places:  # optical copies share their read group, and the strand of their first mate
            template.tile, template.x, template.y = place_of(
                name_of(record), group_hash(record) ^ flag & REVERSE
            )
        if has_umis:
            template.umi_first, template.umi_second = umi_of(text_tag(record, RX))


@kernel
def note_ends(records: Records, ends: Int64s) -> None:
    """ends: (records,)"""
    for number in range(len(ends)):
        ends[number] = _end(record_at(records, number))


@routine
def _end(record: Bytes) -> int:
    flag, contig, cigar = read_uint16(record, FLAG), read_int32(record, CONTIG), full_cigar(record)
    if flag & UNMAPPED or contig < 0:
        return NO_END
    is_reverse, count, clipped = int(flag & REVERSE != 0), len(cigar) >> 2, 0
    for number in range(count):
        operation = operation_of(cigar, count - 1 - number if is_reverse else number)
        if not is_among(operation, CLIPS):
            break
        clipped += length_of(operation)
    position = end_of(record) - 1 + clipped if is_reverse else read_int32(record, POSITION) - clipped
    return contig << CONTIG_SHIFT | (position + MAX_CLIP & POSITION_MASK) << 1 | is_reverse


@inline
def _score(record: Bytes) -> int:
    end, score = tags_start(record), 0
    for at in range(qualities_start(record), end, VECTOR_BYTES):
        qualities = load(record, at)
        is_good = (qualities >= GOOD_QUALITY) & (qualities != NO_QUALITY)
        score += total(where(is_good & (ramp(qualities) < min(end - at, VECTOR_BYTES)), qualities, 0))
    return min(score, MAX_SCORE)
