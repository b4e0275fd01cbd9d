"""One aligned read, unpacked from its BAM record.

Bases that the YG tag says are not genome, such as primers and adapters, are left out, so no stage sees them.
An *offset* counts the others. A block's *diagonal* is a base's coordinate less its offset.
"""

from typing import Annotated

import numpy as np

from index.bases import NO_BASE, is_plain
from mapper.align.cigars import DELETION, INSERTION, kind_of, length_of
from mapper.data.reads import MAX_QUALITY, PLACEHOLDER_QUALITY
from mapper.io.bam.layout import (
    ALIGNED,
    CONTIG,
    FLAG,
    HARD_CLIP,
    LENGTH,
    OPERATIONS,
    POSITION,
    REVERSE,
    SECONDARY_RECORD,
    SOFT_CLIP,
    SUPPLEMENTARY_RECORD,
    UNMAPPED,
    is_among,
)
from mapper.io.bam.record import bases_start, operation_at, qualities_start, size_of, tags_start
from mapper.io.bam.tags import YG, range_tag
from mapper.model.scoring import MISSING_QUALITY, UNKNOWN_BASE, Scores
from mapper.realign.parameters import (
    MAX_GAPS,
    MAX_INDEL_LENGTH,
    MAX_LENGTH,
    MAX_SPAN,
    MIN_ALIGNED,
    MIN_ANCHORED,
)
from mapper.realign.tiles import Tile
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32, Int32s, Row, Table, UInt16s, inline, routine
from seedmap_runtime.jit.scalars import copy, read_int32, read_uint16
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, load_as, mask_bits, store

ROOM = MAX_LENGTH + VECTOR_BYTES  # elements in an array by offset, with a vector to spare


class Block(Row):
    """Bases that are aligned without a gap."""

    start: Int32
    end: Int32
    diagonal: Int32


class AlignedRead(Bundle):
    scores: Scores
    blocks: Annotated[Table, Block]
    bases: Bytes
    base_pairs: UInt16s  # a view of `bases`, two to an element
    match_sums: Int32s  # (length + 1,) the score of the bases before each offset, if they all match
    mismatch_costs: Int32s  # (length,) how much less a base scores as a mismatch
    length: Counter = 0
    left_trim: Counter = 0  # the record's bases that are left out, before and after these
    right_trim: Counter = 0
    block_count: Counter = 0
    contig_start: Counter = 0  # as coordinates of the tile
    contig_end: Counter = 0

    @classmethod
    def scratch(cls, scores: Scores) -> "AlignedRead":
        bases = np.zeros(ROOM, np.uint8)
        match_sums, mismatch_costs = np.zeros((2, ROOM), np.int32)
        return cls(
            scores, Block.zeros(MAX_GAPS + 1), bases, bases.view(np.uint16), match_sums, mismatch_costs
        )


@inline
def last_block(read: AlignedRead) -> Block:
    return read.blocks[read.block_count - 1]


@inline
def is_one_block(read: AlignedRead) -> bool:
    """Whether it has no gap and no soft clip."""
    return read.blocks[0].end - read.blocks[0].start == read.length


@routine
def read_blocks(record: Bytes, tile: Tile, read: AlignedRead) -> bool:
    """Loads the record's CIGAR as blocks. False for a record that is not to be realigned."""
    contig, position = read_int32(record, CONTIG), read_int32(record, POSITION)
    read.length = read_int32(record, LENGTH)
    if read_uint16(record, FLAG) & (UNMAPPED | SECONDARY_RECORD | SUPPLEMENTARY_RECORD):
        return False
    if contig < 0 or position < 0 or not MIN_ALIGNED <= read.length <= MAX_LENGTH:
        return False
    read.contig_start = tile.contigs.starts[contig] - tile.origin
    read.contig_end = read.contig_start + tile.contigs.lengths[contig]
    count = offset = inserted = deleted = 0
    coordinate = read.contig_start + position
    limit = min(coordinate + MAX_SPAN, read.contig_end)
    for number in range(read_uint16(record, OPERATIONS)):
        operation = operation_at(record, number)
        kind, length = kind_of(operation), length_of(operation)
        if kind == DELETION:
            coordinate, deleted = coordinate + length, deleted + length
        elif kind == INSERTION or kind == SOFT_CLIP:  # noqa: SIM109 (a tuple compiles slowly)
            offset, inserted = offset + length, inserted + length
        elif is_among(operation, ALIGNED) and length:
            if count == 0 or inserted + deleted:
                if count > MAX_GAPS or (count and max(inserted, deleted) > MAX_INDEL_LENGTH):
                    return False
                read.blocks[count].start, read.blocks[count].diagonal = offset, coordinate - offset
                count, inserted, deleted = count + 1, 0, 0
            offset, coordinate = offset + length, coordinate + length
            read.blocks[count - 1].end = offset
        elif kind != HARD_CLIP:
            return False
    read.block_count = count
    if count == 0 or offset != read.length or coordinate > limit:
        return False
    read.left_trim = read.right_trim = 0
    aligned = last_block(read).end - read.blocks[0].start
    if aligned < read.length:
        _leave_out_trims(record, read)
    return read.length >= MIN_ALIGNED and aligned >= min(MIN_ANCHORED, read.length // 2)


@routine
def _leave_out_trims(record: Bytes, read: AlignedRead) -> None:
    """Shortens the read by the soft-clipped bases that are not genome."""
    start, end = range_tag(record, tags_start(record), size_of(record), YG)
    if not 0 <= start <= end:
        return
    is_reverse = read_uint16(record, FLAG) & REVERSE
    first = operation_at(record, read_uint16(record, OPERATIONS) - 1 if is_reverse else 0)
    missing = length_of(first) if kind_of(first) == HARD_CLIP else 0
    head, tail = max(start - missing, 0), max(missing + read.length - end, 0)
    read.left_trim = min(tail if is_reverse else head, read.blocks[0].start)
    read.right_trim = min(head if is_reverse else tail, read.length - last_block(read).end)
    read.length -= read.left_trim + read.right_trim
    for number in range(read.block_count):
        block = read.blocks[number]
        block.start -= read.left_trim
        block.end -= read.left_trim
        block.diagonal += read.left_trim


@routine
def read_bases(record: Bytes, read: AlignedRead) -> None:
    """Unpacks the record's bases. Call `read_blocks` first."""
    packed = record[bases_start(record) :]
    for at in range(0, read.left_trim + read.length + 1 >> 1, VECTOR_BYTES // 2):
        pairs = load_as(read.base_pairs, packed, at)
        store(read.base_pairs, at, pairs >> 4 | (pairs & 0xF) << 8)
    if read.left_trim:
        copy(read.bases, 0, read.bases[read.left_trim : read.left_trim + read.length])


@routine
def read_qualities(record: Bytes, read: AlignedRead) -> bool:
    """Computes the bases' scores from their qualities. False if a base is "=", which a move would change."""
    qualities = record[qualities_start(record) + read.left_trim :][: read.length]
    highest = match_sums = 0
    for at in range(len(qualities)):
        highest = max(highest, qualities[at])
    has_real_qualities = PLACEHOLDER_QUALITY < highest <= MAX_QUALITY
    for at in range(len(qualities)):
        quality_index = qualities[at] if has_real_qualities else MISSING_QUALITY
        if not is_plain(read.bases[at]):
            if read.bases[at] == NO_BASE:
                return False
            quality_index = UNKNOWN_BASE
        match_sums += read.scores.match[quality_index]
        read.match_sums[at + 1] = match_sums
        read.mismatch_costs[at] = read.scores.match[quality_index] - read.scores.mismatch[quality_index]
    return True


@inline
def mismatches(read: AlignedRead, offset: int, bases: Bytes) -> int:
    """A bit for each mismatch among the 64 bases from `offset` on. `bases` is indexed by offset too."""
    unlike = mask_bits((load(read.bases, offset) & load(bases, offset)) == 0)
    return unlike if read.length - offset >= VECTOR_BYTES else unlike & (1 << read.length - offset) - 1


@routine
def is_perfect(read: AlignedRead, tile: Tile) -> bool:
    """Whether it matches the reference from end to end, so that nothing could fit it better."""
    if not is_one_block(read):
        return False
    for offset in range(0, read.length, VECTOR_BYTES):
        if mismatches(read, offset, tile.with_snvs[read.blocks[0].diagonal :]):
            return False
    return True
