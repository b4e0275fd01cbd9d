"""One aligned read, unpacked from its BAM record.

An *offset* counts the record's bases. A *diagonal* is the place that offset 0 would have, were there no gap.
"""

from typing import Annotated

import numpy as np

from index.bases import NO_LETTER, is_plain
from index.jit import Bundle, Bytes, Counter, Int32, Int32s, Row, Table, UInt16s, inline, routine
from index.jit.scalars import read_int32, read_uint16
from index.jit.vectors import VECTOR_BYTES, load, load_as, mask_bits, store
from mapper.align.cigars import DELETION, INSERTION, kind_of, length_of
from mapper.formats.bam_file import bases_start, operation_at
from mapper.formats.record_layout import (
    ALIGNED,
    CONTIG,
    FLAG,
    HARD_CLIP,
    LENGTH,
    OPERATIONS,
    POSITION,
    SECONDARY_RECORD,
    SOFT_CLIP,
    SUPPLEMENTARY_RECORD,
    UNMAPPED,
    is_among,
)
from mapper.reads import MAX_QUALITY
from mapper.realign.limits import MAX_GAP, MAX_GAPS, MAX_LENGTH, MAX_SPAN, MIN_ALIGNED, MIN_ANCHORED
from mapper.realign.tiles import Tile
from mapper.scoring import UNGRADED, UNKNOWN_BASE, Scores

ROOM = MAX_LENGTH + VECTOR_BYTES


class Block(Row):
    """Bases that are aligned without a gap."""

    start: Int32
    end: Int32
    diagonal: Int32


class AlignedRead(Bundle):
    scores: Scores
    blocks: Annotated[Table, Block]
    letters: Bytes
    letter_pairs: UInt16s  # the same memory
    worth: Int32s  # (length + 1,) the score of the bases before each offset, if they all match
    loss: Int32s  # (length,) how much less a base scores as a mismatch
    length: Counter = 0
    block_count: Counter = 0
    contig_start: Counter = 0
    contig_end: Counter = 0

    @classmethod
    def scratch(cls, scores: Scores) -> "AlignedRead":
        letters = np.zeros(ROOM, np.uint8)
        worth, loss = np.zeros((2, ROOM), np.int32)
        return cls(scores, Block.zeros(MAX_GAPS + 1), letters, letters.view(np.uint16), worth, loss)


@inline
def last_block(read: AlignedRead) -> Block:
    return read.blocks[read.block_count - 1]


@inline
def is_one_block(read: AlignedRead) -> bool:
    """Whether it has no gap and no soft clip."""
    return read.blocks[0].end - read.blocks[0].start == read.length


@routine
def read_blocks(record: Bytes, tile: Tile, read: AlignedRead) -> bool:
    """Takes in the CIGAR. False for a record that is not to be realigned."""
    contig, position = read_int32(record, CONTIG), read_int32(record, POSITION)
    read.length = read_int32(record, LENGTH)
    if read_uint16(record, FLAG) & (UNMAPPED | SECONDARY_RECORD | SUPPLEMENTARY_RECORD):
        return False
    if contig < 0 or position < 0 or not MIN_ALIGNED <= read.length <= MAX_LENGTH:
        return False
    read.contig_start = tile.contigs.starts[contig] - tile.origin
    read.contig_end = read.contig_start + tile.contigs.lengths[contig]
    count = offset = inserted = deleted = 0
    place = read.contig_start + position
    limit = min(place + MAX_SPAN, read.contig_end)
    for number in range(read_uint16(record, OPERATIONS)):
        operation = operation_at(record, number)
        kind, length = kind_of(operation), length_of(operation)
        if kind == DELETION:
            place, deleted = place + length, deleted + length
        elif kind == INSERTION or kind == SOFT_CLIP:  # noqa: SIM109 (a tuple compiles slowly)
            offset, inserted = offset + length, inserted + length
        elif is_among(operation, ALIGNED) and length:
            if count == 0 or inserted + deleted:
                if count > MAX_GAPS or (count and max(inserted, deleted) > MAX_GAP):
                    return False
                read.blocks[count].start, read.blocks[count].diagonal = offset, place - offset
                count, inserted, deleted = count + 1, 0, 0
            offset, place = offset + length, place + length
            read.blocks[count - 1].end = offset
        elif kind != HARD_CLIP:
            return False
    read.block_count = count
    if count == 0 or offset != read.length or place > limit:
        return False
    return last_block(read).end - read.blocks[0].start >= min(MIN_ANCHORED, read.length // 2)


@routine
def read_letters(record: Bytes, read: AlignedRead) -> None:
    packed = record[bases_start(record) :]
    for at in range(0, read.length + 1 >> 1, VECTOR_BYTES // 2):
        pairs = load_as(read.letter_pairs, packed, at)
        store(read.letter_pairs, at, pairs >> 4 | (pairs & 0xF) << 8)


@routine
def weigh(record: Bytes, read: AlignedRead) -> bool:
    """Takes in the qualities. False if the record spells bases as "=", which a move would change."""
    qualities = record[bases_start(record) + (read.length + 1 >> 1) :][: read.length]
    highest = worth = 0
    for at in range(len(qualities)):
        highest = max(highest, qualities[at])
    is_graded = 0 < highest <= MAX_QUALITY
    for at in range(len(qualities)):
        grade = qualities[at] if is_graded else UNGRADED
        if not is_plain(read.letters[at]):
            if read.letters[at] == NO_LETTER:
                return False
            grade = UNKNOWN_BASE
        worth += read.scores.match[grade]
        read.worth[at + 1] = worth
        read.loss[at] = read.scores.match[grade] - read.scores.mismatch[grade]
    return True


@inline
def mismatches(read: AlignedRead, offset: int, letters: Bytes) -> int:
    """A bit for each of the 64 bases from `offset` on that `letters`, laid under the read, do not allow."""
    unlike = mask_bits((load(read.letters, offset) & load(letters, offset)) == 0)
    return unlike if read.length - offset >= VECTOR_BYTES else unlike & (1 << read.length - offset) - 1


@routine
def is_perfect(read: AlignedRead, tile: Tile) -> bool:
    """Whether it matches the reference from end to end, so that nothing could fit it better."""
    if not is_one_block(read):
        return False
    for offset in range(0, read.length, VECTOR_BYTES):
        if mismatches(read, offset, tile.tolerant[read.blocks[0].diagonal :]):
            return False
    return True
