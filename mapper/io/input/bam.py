"""Turns the records of a BAM file back into reads as they were sequenced.

It reads them through the accessors of `mapper.io.bam`. The loop over records is its own, since it fills a
batch from a stream, stops when that is full, and reports each fault as the FASTQ parser does.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from index.bases import complement
from index.text import Window, quoted
from mapper.data.reads import FIRST, MAX_QUALITY, MAX_READ_LENGTH, NO_READ_GROUP, SECOND, SINGLE, Read
from mapper.io.bam import layout as bam
from mapper.io.bam.record import bases_start, qualities_start, size_of
from mapper.io.bam.tags import OQ, RG, WRITTEN_TAGS, checked_tag_size
from mapper.io.header import BAM_MAGIC, parse_header
from mapper.io.input.batches import Batch, add_row, copy_padded, fill_without_qualities, next_row
from mapper.io.input.faults import (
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
from mapper.io.input.names import drop_mate_suffix, legal_length, name_fault
from mapper.io.kernel_text import word_of
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import copy, read_int32, read_uint16
from seedmap_runtime.streams import Stream

_EQUALS = ord("=")
_HEADER_LINE_START = ord("@")
# where two files were joined, the second's magic is read as a record's size
_MAGIC_AS_SIZE, _HEADER_TEXT = 4 + int.from_bytes(BAM_MAGIC, "little"), 8

# These describe the alignment that is being replaced. PG names a line of the header that is.
_ALWAYS_DROPPED = (*WRITTEN_TAGS, word_of("PG"))
# Other mappers' tags. In an unaligned file, tags of these names are the user's own, and are kept.
_DROPPED_IF_ALIGNED = (
    "AM BQ CC CP H0 H1 H2 HI IH NH OA PQ R2 Q2 SM TS UQ X0 X1 XO YS YT cg cm cs de dv nn rl s1 s2 tp zd"
)


class ReadsHeader(NamedTuple):
    read_groups: dict[str, str]  # each @RG line, by its ID
    is_aligned: bool
    is_sorted: bool  # by coordinate
    md5s: dict[str, str]  # by contig


class BamTags(Bundle):
    """Which of a file's tags are dropped, and the read groups that RG may name."""

    dropped: Bytes  # (2^16,) by the tag's name
    group_ids: Bytes  # concatenated
    group_starts: Int64s  # (read groups + 1,)
    last_group: Counter  # the latest match, which is tried first

    @classmethod
    def of(cls, header: ReadsHeader) -> "BamTags":
        dropped = np.zeros(1 << 16, np.uint8)
        dropped[list(_ALWAYS_DROPPED)] = True
        dropped[list(map(word_of, _DROPPED_IF_ALIGNED.split()))] = header.is_aligned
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
    """Adds the window's primary records to `block`. Returns PARSED, INCOMPLETE or a fault of `faults.py`."""
    data = window.data
    while block.count < len(block.rows) and window.at < window.end:
        if window.at + bam.NAME > window.end:
            return INCOMPLETE
        size = size_of(data[window.at :])
        if size == _MAGIC_AS_SIZE and data[window.at + _HEADER_TEXT] == _HEADER_LINE_START:
            return SECOND_HEADER
        if size <= bam.NAME or size > MAX_RECORD_SIZE:
            return BAD_LAYOUT if size <= bam.NAME else LONG_RECORD
        if window.at + size > window.end:
            return INCOMPLETE
        if read_uint16(data, window.at + bam.FLAG) & bam.NOT_PRIMARY:
            parsing.skipped += 1
        else:
            status = _record(data[window.at :], size, parsing, block)
            if status != PARSED:
                return status
        window.at += size
    return PARSED


@inline
def _record(record: Bytes, size: int, parsing: BamParsing, block: Batch) -> int:
    """Adds one record as a read. Returns PARSED or a fault. record: (size + SLACK,) or more."""
    row, flag, length = next_row(block), read_uint16(record, bam.FLAG), read_int32(record, bam.LENGTH)
    name_length = record[bam.NAME_SIZE] - 1
    bases_at, qualities_at = bases_start(record), qualities_start(record)
    if min(length, name_length) < 0 or qualities_at + length > size:
        return BAD_LAYOUT
    if length > MAX_READ_LENGTH:
        return LONG_READ
    status = name_fault(name_length, legal_length(record, bam.NAME) >= name_length)
    row.length, is_reverse = length, (flag & bam.REVERSE) != 0
    row.failed_qc = (flag & bam.FAILED_QC) != 0
    drop_mate_suffix(record[bam.NAME : bam.NAME + name_length], row)
    copy_padded(block.names, row.name_start, record, bam.NAME, row.name_length)
    which = flag & (bam.FIRST_MATE | bam.SECOND_MATE) if flag & bam.PAIRED else 0
    row.mate = FIRST if which == bam.FIRST_MATE else SECOND if which == bam.SECOND_MATE else SINGLE
    if status == PARSED and not _unpack(record[bases_at:qualities_at], block.bases[row.start :], length):
        status, parsing.common.culprit = BAD_BASE, _EQUALS
    if status == PARSED:
        status = _qualities(record[qualities_at : qualities_at + length], parsing.common, block, row)
    if status == PARSED:
        status = _tags(record[qualities_at + length : size], is_reverse, parsing.tags, block, row)
    if status == PARSED:
        if is_reverse:
            _reverse(block.bases[row.start : row.start + length], True)
            _reverse(block.qualities[row.start : row.start + length], False)
        add_row(block, row)
    return status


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
    """Finds the read's group, and copies the tags that are kept. Returns PARSED or a fault."""
    row.read_group, kept = NO_READ_GROUP, row.tags_start
    while len(tags):
        size = checked_tag_size(tags)
        if not size:
            return BAD_TAGS
        key, is_string = read_uint16(tags, 0), tags[2] == bam.STRING
        if key == RG and len(rules.group_ids):  # SAM allows any RG if the header has no @RG line
            row.read_group = _find_group(tags[3 : size - 1], rules) if is_string else NO_READ_GROUP
            if row.read_group == NO_READ_GROUP:
                return UNKNOWN_READ_GROUP
        elif not rules.dropped[key]:
            copy(block.tags, kept, tags[:size])
            if key == OQ and is_string and is_reverse:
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
