"""Realigns reads, and writes each as a *move*: a few facts about its old alignment, and its new record."""

import numpy as np

from index.jit import Bundle, Bytes, Counter, Int32s, Int64s, UInt32s, inline, kernel, routine
from index.jit.scalars import (
    read_int32,
    read_int64,
    read_uint16,
    shift_down,
    write_int16,
    write_int32,
    write_int64,
)
from mapper.align.cigars import describe, kind_of
from mapper.formats.bam_file import (
    Records,
    bases_start,
    cigar_start,
    operation_at,
    record_at,
    size_of,
    tags_start,
)
from mapper.formats.eqx import split_cigar
from mapper.formats.record_layout import (
    BIN,
    EQUAL,
    FLAG,
    HARD_CLIP,
    NAME,
    NAME_SIZE,
    OA,
    OPERATIONS,
    PAIRED,
    POSITION,
    SIZE,
    SOFT_CLIP,
    STRING,
    TAG_VALUE,
    UNEQUAL,
    bin_of,
    find_tag,
    tag_end,
)
from mapper.formats.record_tags import MD, NM, SA, put_integer_tag, start_tag
from mapper.formats.text import Names, put_byte, put_bytes
from mapper.realign.haplotypes import MAX_VARIANTS, Search, search_record
from mapper.realign.limits import MAX_GAP, MAX_LENGTH
from mapper.realign.placement import MAX_CIGAR, Verdict, decide
from mapper.realign.reads import last_block
from mapper.realign.tags import end_of, five_prime, put_entry

# Where a move's fields start: the record's offset in its file, its old position, how far its 5' end went.
OFFSET, OLD_POSITION, SHIFT, NEW_RECORD = 0, 8, 12, 16

_MAX_MD = 2 * (MAX_LENGTH + MAX_VARIANTS * MAX_GAP + MAX_CIGAR) + 10
GROWTH = 1 << 14  # what a new CIGAR, MD and the like can add to a record, besides a contig's name
_MIXER = 0x2545F4914F6CDD1D


class Moves(Bundle):
    contigs: Names
    targeted: Int32s  # how many of the tile's places before each are targets; empty if all are
    verdict: Verdict
    md: Bytes
    detailed: UInt32s  # the CIGAR with = and X
    data: Bytes
    ends: Int64s
    keys: Int64s
    count: Counter = 0

    @classmethod
    def scratch(cls, contigs: Names, targeted: Int32s, record_bytes: int) -> "Moves":
        """With room for at least one record of that size."""
        return cls(
            contigs,
            targeted,
            Verdict.scratch(),
            md=np.empty(_MAX_MD, np.uint8),
            detailed=np.empty(MAX_LENGTH + MAX_CIGAR, np.uint32),
            data=np.empty(3 * record_bytes + contigs.longest + 2 * GROWTH, np.uint8),
            ends=np.empty(4096, np.int64),
            keys=np.empty(4096, np.int64),
        )

    def as_bytes(self) -> list[bytes]:
        ends = self.ends[: self.count].tolist()
        return [self.data[start:end].tobytes() for start, end in zip([0, *ends], ends)]


@routine
def key_of(record: Bytes, offset: int) -> int:
    """What a record shares with all that may describe it: a hash of its name, unless it stands alone."""
    size, key = size_of(record), 0
    if not read_uint16(record, FLAG) & PAIRED and find_tag(record, tags_start(record), size, SA) == size:
        return shift_down(offset * _MIXER, 1)
    for at in range(0, record[NAME_SIZE], 8):
        word = read_int64(record, NAME + at) << 8 * max(at + 8 - record[NAME_SIZE], 0)
        key = (key ^ shift_down(key, 29) ^ word ^ shift_down(word, 32)) * _MIXER
    return shift_down(key, 1)


@kernel
def move_reads(records: Records, first: int, search: Search, moves: Moves) -> int:
    """Fills `moves` afresh, from record `first` on. Returns the first record for which there was no room."""
    at = moves.count = 0
    for number in range(first, len(records.starts) - 1):
        record, offset = record_at(records, number), records.offset + records.starts[number]
        room = len(moves.data) - at - moves.contigs.longest - GROWTH
        if moves.count == len(moves.keys) or 3 * size_of(record) > room:
            return number
        if search_record(record, search) and _is_targeted(search, moves) and decide(search, moves.verdict):
            new = moves.data[at + NEW_RECORD :]
            _rewrite(record, search, moves, new)
            write_int64(moves.data, at + OFFSET, offset)
            write_int32(moves.data, at + OLD_POSITION, read_int32(record, POSITION))
            write_int32(moves.data, at + SHIFT, five_prime(new) - five_prime(record))
            at += NEW_RECORD + size_of(new)
            moves.ends[moves.count], moves.keys[moves.count] = at, key_of(record, offset)
            moves.count += 1
    return len(records.starts) - 1


@inline
def _is_targeted(search: Search, moves: Moves) -> bool:
    read, targeted = search.read, moves.targeted
    start, end = read.blocks[0].diagonal, last_block(read).diagonal + read.length
    return len(targeted) == 0 or targeted[end] > targeted[start]


@routine
def _rewrite(old: Bytes, search: Search, moves: Moves, new: Bytes) -> None:
    read, best = search.read, moves.verdict.best
    cigar, place = moves.verdict.cigar[: moves.verdict.cigar_length], best.places[best.start]
    md_length, edits = describe(cigar, read.letters[best.start :], search.tile.letters[place:], moves.md)
    md = moves.md[:md_length]
    if _tells_mismatches(old):
        cigar = moves.detailed[: split_cigar(cigar, md, moves.detailed)]
    at = _put_hard_clip(new, put_bytes(new, 0, old[: cigar_start(old)]), operation_at(old, 0))
    at = _put_soft_clip(new, at, best.start)
    for number in range(len(cigar)):
        write_int32(new, at + 4 * number, cigar[number])
    at = _put_soft_clip(new, at + 4 * len(cigar), read.length - best.end)
    at = _put_hard_clip(new, at, operation_at(old, read_uint16(old, OPERATIONS) - 1))
    write_int16(new, OPERATIONS, at - cigar_start(old) >> 2)
    write_int32(new, POSITION, place - read.contig_start)
    write_int16(new, BIN, bin_of(place - read.contig_start, end_of(new)))
    at = put_bytes(new, at, old[bases_start(old) : tags_start(old)])
    write_int32(new, SIZE, _put_tags(new, at, old, moves.contigs, md, edits) - 4)


@inline
def _tells_mismatches(record: Bytes) -> bool:
    for number in range(read_uint16(record, OPERATIONS)):
        if EQUAL <= kind_of(operation_at(record, number)) <= UNEQUAL:
            return True
    return False


@inline
def _put_hard_clip(new: Bytes, at: int, operation: int) -> int:
    """The operation, if it is one."""
    write_int32(new, at, operation)
    return at + 4 * int(kind_of(operation) == HARD_CLIP)


@inline
def _put_soft_clip(new: Bytes, at: int, length: int) -> int:
    write_int32(new, at, length << 4 | SOFT_CLIP)
    return at + 4 * int(length > 0)


@routine
def _put_tags(new: Bytes, at: int, old: Bytes, contigs: Names, md: Bytes, edits: int) -> int:
    at = put_integer_tag(new, at, NM, edits)
    at = put_byte(new, put_bytes(new, start_tag(new, at, MD, STRING), md), 0)
    tag, history = tags_start(old), old[:0]
    while tag < size_of(old):
        name, end = read_uint16(old, tag), tag_end(old, tag)
        if name != OA and name != NM and name != MD:
            at = put_bytes(new, at, old[tag:end])
        elif name == OA and old[tag + 2] == STRING:
            history = old[tag + TAG_VALUE : end - 1]
        tag = end
    at = put_bytes(new, start_tag(new, at, OA, STRING), history)
    return put_byte(new, put_entry(new, at, contigs, old, False), 0)
