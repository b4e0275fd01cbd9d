"""Records with the two numbers that order them: a sort key, and a serial that breaks ties.

    sort key   contig << 33 | position + 1 << 1 | reverse strand       samtools' coordinate order
    serial     template << 2 | second mate << 1 | not primary          the order of the input

Templates are numbered in the order of the input. In *grouped* input, which is seedmap's own, a template's
records follow each other. In other input every record counts as a template.
"""

from typing import NamedTuple

import numpy as np

from mapper.align.cigars import kind_of
from mapper.io.bam.cigars import operation_of, total_length
from mapper.io.bam.layout import (
    CONTIG,
    FLAG,
    LENGTH,
    MATE_CONTIG,
    NOT_FIRST_OF_TEMPLATE,
    NOT_PRIMARY,
    POSITION,
    REVERSE,
    SECOND_MATE,
    STORED,
    UNEQUAL,
    UNMAPPED,
)
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import full_cigar, is_well_formed, size_of, stored_cigar, tags_start
from mapper.io.bam.tags import CG
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16

CONTIG_SHIFT, POSITION_MASK = 33, (1 << 32) - 1
NO_CONTIG = (1 << 30) - 1  # stands for the contig -1, which sorts last
TEMPLATE_SHIFT, SECOND_MATE_BIT = 2, 2
ALL_SOUND = -1


class Keyed(NamedTuple):
    """A batch of entries: BAM records, or any other strings of bytes."""

    keys: Int64s  # (entries,)
    serials: Int64s  # (entries,)
    starts: Int64s  # (entries + 1,) in `data`
    data: Bytes  # records are followed by BATCH_PADDING

    @classmethod
    def of(cls, records: Records, is_grouped: bool) -> "Keyed":
        """Templates are numbered from 0."""
        keys, serials = np.empty((2, len(records.starts) - 1), np.int64)
        note_keys(records, is_grouped, keys, serials)
        return cls(keys, serials, records.starts, records.data)

    @property
    def records(self) -> Records:
        return Records(self.data, self.starts)

    @property
    def content(self) -> memoryview:
        """The entries' bytes."""
        return self.data.data[self.starts[0] : self.starts[-1]]

    @property
    def template_count(self) -> int:
        """Of a batch that `of` has made."""
        return (int(self.serials[-1]) >> TEMPLATE_SHIFT) + 1 if len(self.serials) else 0

    def part(self, start: int, end: int) -> "Keyed":
        return Keyed(self.keys[start:end], self.serials[start:end], self.starts[start : end + 1], self.data)

    def after(self, templates: int) -> "Keyed":
        """With its templates numbered as if that many came before them."""
        return self._replace(serials=self.serials + (templates << TEMPLATE_SHIFT))


def first_key(contig: int, position: int) -> int:
    """The lowest sort key at that position."""
    return contig << CONTIG_SHIFT | position + 1 << 1


@inline
def sort_key(record: Bytes) -> int:
    contig, position = read_int32(record, CONTIG) & NO_CONTIG, read_int32(record, POSITION) + 1
    strand = int(read_uint16(record, FLAG) & REVERSE != 0)
    return contig << CONTIG_SHIFT | (position & POSITION_MASK) << 1 | strand


@kernel
def note_keys(records: Records, is_grouped: bool, keys: Int64s, serials: Int64s) -> None:
    """keys, serials: (records,)"""
    template = 0
    for number in range(len(keys)):
        record = record_at(records, number)
        flag = read_uint16(record, FLAG)
        template += int(number > 0 and (not is_grouped or flag & NOT_FIRST_OF_TEMPLATE == 0))
        role = (SECOND_MATE_BIT if flag & SECOND_MATE else 0) | int(flag & NOT_PRIMARY != 0)
        keys[number], serials[number] = sort_key(record), template << TEMPLATE_SHIFT | role


@kernel
def find_corrupt(records: Records, contigs: int) -> int:
    """The number of the first record that kernels or htslib could not read, or ALL_SOUND."""
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        own, mates = read_int32(record, CONTIG), read_int32(record, MATE_CONTIG)
        if min(own, mates, read_int32(record, POSITION)) < -1 or max(own, mates) >= contigs:
            return number
        if not is_well_formed(record) or not _has_sound_cigar(record):
            return number
    return ALL_SOUND


@routine
def _has_sound_cigar(record: Bytes) -> bool:
    cigar, length, tags = full_cigar(record), read_int32(record, LENGTH), tags_start(record)
    is_in_tag = len(cigar) != len(stored_cigar(record))
    if tags < size_of(record) and read_uint16(record, tags) == CG and not is_in_tag:
        return False
    for number in range(len(cigar) >> 2):
        if kind_of(operation_of(cigar, number)) > UNEQUAL:
            return False
    is_aligned = len(cigar) > 0 and length > 0 and read_uint16(record, FLAG) & UNMAPPED == 0
    return not is_aligned or total_length(cigar, STORED) == length
