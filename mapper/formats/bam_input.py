"""Turns the records of a BAM file back into reads as they were sequenced."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from index.bases import complement
from index.errors import SeedmapError
from index.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine
from index.jit.scalars import copy, read_int32, read_uint16
from index.streams import Stream
from index.text import Window, quoted
from mapper.formats import record_layout as bam
from mapper.formats.bam_file import bases_start, size_of
from mapper.formats.batches import Batch, add_row, copy_padded, fill_without_qualities, next_row
from mapper.formats.faults import (
    BAD_BASE,
    BAD_LAYOUT,
    BAD_QUALITY,
    BAD_TAGS,
    INCOMPLETE,
    LONG_READ,
    LONG_RECORD,
    MAX_RECORD_SIZE,
    PARSED,
    PHRED64_OFFSET,
    PHRED_OFFSET,
    SECOND_HEADER,
    UNKNOWN_READ_GROUP,
    Parsing,
)
from mapper.formats.header import BAM_MAGIC, parse_header
from mapper.formats.input_tags import tag_size
from mapper.formats.names import drop_mate_suffix, legal_length, name_fault
from mapper.formats.text import word_of
from mapper.reads import FIRST, MAX_QUALITY, MAX_READ_LENGTH, NO_READ_GROUP, SECOND, SINGLE, Read

_EQUALS, _AT = b"=@"
_MAGIC_AS_SIZE, _HEADER_TEXT = 4 + int.from_bytes(BAM_MAGIC, "little"), 8
_READ_GROUP = word_of("RG")

# These describe an alignment that is being replaced, or point into a header that is.
_ALWAYS_DROPPED = "NM MD AS XS SA XA MC MQ ms CG PG"
# In an unaligned file these are the user's own.
_DROPPED_IF_ALIGNED = (
    "AM BQ CC CP H0 H1 H2 HI IH NH OA PQ R2 Q2 SM TS UQ X0 X1 XO YS YT cg cm cs de dv nn rl s1 s2 tp zd"
)


class ReadsHeader(NamedTuple):
    read_groups: dict[str, str]  # each @RG line, by its ID
    is_aligned: bool
    is_sorted: bool  # by coordinate
    md5s: dict[str, str]  # by contig


class BamTags(Bundle):
    """What becomes of a file's tags."""

    dropped: Bytes  # (2^16,) by key
    group_ids: Bytes  # end to end
    group_starts: Int64s  # (read groups + 1,)
    last_group: Counter

    @classmethod
    def of(cls, header: ReadsHeader) -> "BamTags":
        names = _ALWAYS_DROPPED.split() + _DROPPED_IF_ALIGNED.split() * header.is_aligned
        dropped = np.zeros(1 << 16, np.uint8)
        dropped[list(map(word_of, names))] = True
        ids = [name.encode() for name in header.read_groups]
        return cls(dropped, np.frombuffer(b"".join(ids), np.uint8), np.cumsum([0, *map(len, ids)]), 0)


def read_header(stream: Stream) -> ReadsHeader:
    header = parse_header(stream.read, stream.name)
    groups = _read_groups([line for line in header.lines if line.startswith("@RG")], stream.name)
    is_sorted = any(fields.get("SO") == "coordinate" for fields in header.fields("@HD"))
    return ReadsHeader(groups, bool(header.contigs), is_sorted, header.md5s())


def _read_groups(lines: Sequence[str], file_name: str) -> dict[str, str]:
    groups: dict[str, str] = {}
    for raw in (line.encode(errors="surrogateescape") for line in lines):
        line = raw.decode(errors="replace").rstrip("\t")
        found = re.search(r"\tID:([^\t]+)", line)
        if not found or not re.fullmatch(r"@RG(\t[A-Za-z][A-Za-z0-9]:[^\x00-\x1f]*)+", line):
            raise SeedmapError(f"{file_name}: the header has a malformed read group, {quoted(raw)}")
        if groups.setdefault(found[1], line) != line:
            raise SeedmapError(f"{file_name}: the header has two read groups with the ID {found[1]!r}")
    return groups


class BamParsing(Bundle):
    common: Parsing
    tags: BamTags
    skipped: Counter  # secondary and supplementary records


@kernel
def parse_bam(window: Window, parsing: BamParsing, block: Batch) -> int:
    """As `parse_text`."""
    data = window.data
    while block.count < len(block.rows) and window.at < window.end:
        if window.at + bam.NAME > window.end:
            return INCOMPLETE
        size = size_of(data[window.at :])
        if size == _MAGIC_AS_SIZE and data[window.at + _HEADER_TEXT] == _AT:
            return SECOND_HEADER
        if size <= bam.NAME or size > MAX_RECORD_SIZE:
            return BAD_LAYOUT if size <= bam.NAME else LONG_RECORD
        if window.at + size > window.end:
            return INCOMPLETE
        if read_uint16(data, window.at + bam.FLAG) & bam.NOT_PRIMARY:
            parsing.skipped += 1
        else:
            verdict = _record(data[window.at :], size, parsing, block)
            if verdict != PARSED:
                return verdict
        window.at += size
    return PARSED


@inline
def _record(record: Bytes, size: int, parsing: BamParsing, block: Batch) -> int:
    """record: (size + SLACK,) or more"""
    row, flag, length = next_row(block), read_uint16(record, bam.FLAG), read_int32(record, bam.LENGTH)
    name_length = record[bam.NAME_SIZE] - 1
    bases_at = bases_start(record)
    qualities_at = bases_at + (length + 1 >> 1)
    if min(length, name_length) < 0 or qualities_at + length > size:
        return BAD_LAYOUT
    if length > MAX_READ_LENGTH:
        return LONG_READ
    verdict = name_fault(name_length, legal_length(record, bam.NAME) >= name_length)
    row.length, is_reverse = length, (flag & bam.REVERSE) != 0
    row.failed_qc = (flag & bam.FAILED_QC) != 0
    drop_mate_suffix(record[bam.NAME : bam.NAME + name_length], row)
    copy_padded(block.names, row.name_start, record, bam.NAME, row.name_length)
    which = flag & (bam.FIRST_MATE | bam.SECOND_MATE) if flag & bam.PAIRED else 0
    row.mate = FIRST if which == bam.FIRST_MATE else SECOND if which == bam.SECOND_MATE else SINGLE
    if verdict == PARSED and not _unpack(record[bases_at:qualities_at], block.bases[row.start :], length):
        verdict, parsing.common.culprit = BAD_BASE, _EQUALS
    if verdict == PARSED:
        verdict = _qualities(record[qualities_at : qualities_at + length], parsing.common, block, row)
    if verdict == PARSED:
        verdict = _tags(record[qualities_at + length : size], is_reverse, parsing.tags, block, row)
    if verdict == PARSED:
        if is_reverse:
            _reverse(block.bases[row.start : row.start + length], True)
            _reverse(block.qualities[row.start : row.start + length], False)
        add_row(block, row)
    return verdict


@routine
def _unpack(pairs: Bytes, bases: Bytes, length: int) -> bool:
    """False if a base is given as =, which means nothing without the old alignment."""
    for at in range(len(pairs)):
        bases[2 * at], bases[2 * at + 1] = pairs[at] >> 4, pairs[at] & 15
    lowest = 1
    for at in range(length):
        lowest = min(lowest, bases[at])
    return lowest == 1


@routine
def _qualities(values: Bytes, parsing: Parsing, block: Batch, row: Read) -> int:
    if len(values) and values[0] == bam.NO_QUALITY:
        fill_without_qualities(block, row)
        return PARSED
    shift = PHRED64_OFFSET - PHRED_OFFSET if parsing.phred64 else 0
    qualities, lowest, highest = block.qualities[row.start :], shift, 0
    for at in range(len(values)):
        qualities[at] = values[at] - shift
        lowest, highest = min(lowest, values[at]), max(highest, values[at])
    row.has_qualities = True
    if lowest == shift and highest <= MAX_QUALITY:
        return PARSED
    parsing.culprit = lowest + PHRED_OFFSET if lowest < shift else 1 << 8
    return BAD_QUALITY


@routine
def _reverse(values: Bytes, complemented: bool) -> None:
    for at in range(len(values) + 1 >> 1):
        low, high = values[at], values[len(values) - 1 - at]
        values[at] = complement(high) if complemented else high
        values[len(values) - 1 - at] = complement(low) if complemented else low


@routine
def _tags(tags: Bytes, is_reverse: bool, rules: BamTags, block: Batch, row: Read) -> int:
    row.read_group, kept = NO_READ_GROUP, row.tags_start
    while len(tags):
        size = tag_size(tags)
        if not size:
            return BAD_TAGS
        key, is_string = read_uint16(tags, 0), tags[2] == bam.STRING
        if key == _READ_GROUP and len(rules.group_ids):  # SAM allows any RG where no header line has one
            row.read_group = _find_group(tags[3 : size - 1], rules) if is_string else NO_READ_GROUP
            if row.read_group == NO_READ_GROUP:
                return UNKNOWN_READ_GROUP
        elif not rules.dropped[key]:
            copy(block.tags, kept, tags[:size])
            if key == bam.OQ and is_string and is_reverse:
                _reverse(block.tags[kept + 3 : kept + size - 1], False)
            kept += size
        tags = tags[size:]
    row.tags_length = kept - row.tags_start
    return PARSED


@routine
def _find_group(name: Bytes, rules: BamTags) -> int:
    count = len(rules.group_starts) - 1
    for step in range(count):
        group = rules.last_group + step - (count if rules.last_group + step >= count else 0)
        start, same = rules.group_starts[group], 0
        if rules.group_starts[group + 1] - start == len(name):
            while same < len(name) and rules.group_ids[start + same] == name[same]:
                same += 1
            if same == len(name):
                rules.last_group = group
                return group
    return NO_READ_GROUP
