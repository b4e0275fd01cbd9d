"""Realigns reads. Each that changes gives a *move*: its new record, and a few facts about its old one."""

import numpy as np

from mapper.align.cigars import compute_md_nm, kind_of
from mapper.io.bam.cigars import split_cigar
from mapper.io.bam.entries import put_entry
from mapper.io.bam.keyed import TEMPLATE_SHIFT
from mapper.io.bam.layout import (
    BIN,
    EQUAL,
    FLAG,
    HARD_CLIP,
    NAME,
    NAME_SIZE,
    OPERATIONS,
    PAIRED,
    POSITION,
    SIZE,
    SOFT_CLIP,
    STRING,
    TAG_TYPE,
    TAG_VALUE,
    UNEQUAL,
    bin_of,
)
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import (
    bases_start,
    cigar_start,
    end_of,
    five_prime,
    operation_at,
    size_of,
    tags_start,
)
from mapper.io.bam.tags import MD, NM, OA, SA, find_tag, put_integer_tag, start_tag, tag_end
from mapper.io.kernel_text import Names, put_byte, put_bytes
from mapper.realign.haplotypes import Search, search_record
from mapper.realign.parameters import MAX_INDEL_LENGTH, MAX_LENGTH, MAX_VARIANTS
from mapper.realign.projection import MAX_CIGAR, NewAlignment, choose_alignment
from mapper.realign.reads import last_block
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32s, Int64s, UInt32s, inline, kernel, routine
from seedmap_runtime.jit.scalars import (
    read_int32,
    read_int64,
    read_uint16,
    shift_down,
    write_int16,
    write_int32,
    write_int64,
)

# Where a move's fields start: the record's serial, its old position, how far its 5' end moved,
# and the new record.
SERIAL, OLD_POSITION, SHIFT, NEW_RECORD = 0, 8, 12, 16

_MAX_MD = 2 * (MAX_LENGTH + MAX_VARIANTS * MAX_INDEL_LENGTH + MAX_CIGAR) + 10
MAX_RECORD_GROWTH = (
    1 << 14
)  # the most bytes that a new CIGAR, MD and OA add to a record, besides a contig's name
_KEY_MULTIPLIER = 0x2545F4914F6CDD1D


class Moves(Bundle):
    """The moves that one call of `move_reads` found, and its scratch space."""

    contigs: Names
    targeted: Int32s  # the cumulative count of target bases along the tile; empty if there are no targets
    alignment: NewAlignment
    md: Bytes
    eqx_cigar: UInt32s  # the CIGAR with = and X
    data: Bytes  # the moves, concatenated
    ends: Int64s  # of each move in `data`
    count: Counter = 0

    @classmethod
    def scratch(cls, contigs: Names, targeted: Int32s, record_bytes: int) -> "Moves":
        """With room for at least one record of that size."""
        return cls(
            contigs,
            targeted,
            NewAlignment.scratch(),
            md=np.empty(_MAX_MD, np.uint8),
            eqx_cigar=np.empty(MAX_LENGTH + MAX_CIGAR, np.uint32),
            data=np.empty(3 * record_bytes + contigs.longest + 2 * MAX_RECORD_GROWTH, np.uint8),
            ends=np.empty(4096, np.int64),
        )

    def as_bytes(self) -> list[bytes]:
        ends = self.ends[: self.count].tolist()
        return [self.data[start:end].tobytes() for start, end in zip([0, *ends], ends)]


@routine
def key_of(record: Bytes, serial: int, is_grouped: bool) -> int:
    """The key by which a record finds the moves that concern it.

    In grouped input it is the template's number, and so it is for a record without a mate or other parts.
    Otherwise it is a hash of the name, which mates and supplementary records share.
    """
    size, key = size_of(record), 0
    if is_grouped or not (
        read_uint16(record, FLAG) & PAIRED or find_tag(record, tags_start(record), size, SA) < size
    ):
        return serial >> TEMPLATE_SHIFT
    for at in range(0, record[NAME_SIZE], 8):
        word = read_int64(record, NAME + at) << 8 * max(at + 8 - record[NAME_SIZE], 0)
        key = (key ^ shift_down(key, 29) ^ word ^ shift_down(word, 32)) * _KEY_MULTIPLIER
    return shift_down(key, 1)


@kernel
def move_reads(records: Records, first: int, serials: Int64s, search: Search, moves: Moves) -> int:
    """Refills `moves` from record `first` on. Returns the first record for which there was no room."""
    at = moves.count = 0
    for number in range(first, len(records.starts) - 1):
        record = record_at(records, number)
        room = len(moves.data) - at - moves.contigs.longest - MAX_RECORD_GROWTH
        if moves.count == len(moves.ends) or 3 * size_of(record) > room:
            return number
        if (
            search_record(record, search)
            and _is_targeted(search, moves)
            and choose_alignment(search, moves.alignment)
        ):
            new = moves.data[at + NEW_RECORD :]
            _rewrite(record, search, moves, new)
            write_int64(moves.data, at + SERIAL, serials[number])
            write_int32(moves.data, at + OLD_POSITION, read_int32(record, POSITION))
            write_int32(moves.data, at + SHIFT, five_prime(new) - five_prime(record))
            at += NEW_RECORD + size_of(new)
            moves.ends[moves.count] = at
            moves.count += 1
    return len(records.starts) - 1


@inline
def _is_targeted(search: Search, moves: Moves) -> bool:
    read, targeted = search.read, moves.targeted
    start, end = read.blocks[0].diagonal, last_block(read).diagonal + read.length
    return len(targeted) == 0 or targeted[end] > targeted[start]


@routine
def _rewrite(old: Bytes, search: Search, moves: Moves, new: Bytes) -> None:
    """Writes the old record with its new position, CIGAR and tags."""
    read, best = search.read, moves.alignment.best
    cigar, coordinate = moves.alignment.cigar[: moves.alignment.cigar_length], best.coordinates[best.start]
    md_length, edits = compute_md_nm(
        cigar, read.bases[best.start :], search.tile.bases[coordinate:], moves.md
    )
    md = moves.md[:md_length]
    if _has_eqx(old):
        cigar = moves.eqx_cigar[: split_cigar(cigar, md, moves.eqx_cigar)]
    at = _put_hard_clip(new, put_bytes(new, 0, old[: cigar_start(old)]), operation_at(old, 0))
    at = _put_soft_clip(new, at, read.left_trim + best.start)
    for number in range(len(cigar)):
        write_int32(new, at + 4 * number, cigar[number])
    at = _put_soft_clip(new, at + 4 * len(cigar), read.length - best.end + read.right_trim)
    at = _put_hard_clip(new, at, operation_at(old, read_uint16(old, OPERATIONS) - 1))
    write_int16(new, OPERATIONS, at - cigar_start(old) >> 2)
    write_int32(new, POSITION, coordinate - read.contig_start)
    write_int16(new, BIN, bin_of(coordinate - read.contig_start, end_of(new)))
    at = put_bytes(new, at, old[bases_start(old) : tags_start(old)])
    write_int32(new, SIZE, _put_tags(new, at, old, moves.contigs, md, edits) - 4)


@inline
def _has_eqx(record: Bytes) -> bool:
    for number in range(read_uint16(record, OPERATIONS)):
        if EQUAL <= kind_of(operation_at(record, number)) <= UNEQUAL:
            return True
    return False


@inline
def _put_hard_clip(new: Bytes, at: int, operation: int) -> int:
    """Writes the operation only if it is a hard clip."""
    write_int32(new, at, operation)
    return at + 4 * int(kind_of(operation) == HARD_CLIP)


@inline
def _put_soft_clip(new: Bytes, at: int, length: int) -> int:
    write_int32(new, at, length << 4 | SOFT_CLIP)
    return at + 4 * int(length > 0)


@routine
def _put_tags(new: Bytes, at: int, old: Bytes, contigs: Names, md: Bytes, edits: int) -> int:
    """Writes the new NM and MD, copies the other tags, and appends the old alignment to OA."""
    at = put_integer_tag(new, at, NM, edits)
    at = put_byte(new, put_bytes(new, start_tag(new, at, MD, STRING), md), 0)
    tag, history = tags_start(old), old[:0]
    while tag < size_of(old):
        name, end = read_uint16(old, tag), tag_end(old, tag)
        if name != OA and name != NM and name != MD:
            at = put_bytes(new, at, old[tag:end])
        elif name == OA and old[tag + TAG_TYPE] == STRING:
            history = old[tag + TAG_VALUE : end - 1]
        tag = end
    at = put_bytes(new, start_tag(new, at, OA, STRING), history)
    return put_byte(new, put_entry(new, at, contigs, old, False), 0)
