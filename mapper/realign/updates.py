"""Applies the moves to sorted records, and updates mates' positions, TLEN, MC and SA to match."""

import numpy as np

from mapper.io.bam.cigars import put_cigar
from mapper.io.bam.entries import NO_ENTRY, entry_end, next_entry, put_entry, put_locus
from mapper.io.bam.keyed import Keyed
from mapper.io.bam.layout import (
    BIN,
    CONTIG,
    FIRST_MATE,
    FLAG,
    MATE_CONTIG,
    MATE_POSITION,
    MATE_REVERSE,
    MATE_UNMAPPED,
    NAME,
    PAIRED,
    POSITION,
    SECOND_MATE,
    SIZE,
    STRING,
    TAG_TYPE,
    TAG_VALUE,
    TEMPLATE_LENGTH,
    UNMAPPED,
    bin_of,
)
from mapper.io.bam.reader import Records, padded_buffer, record_at
from mapper.io.bam.record import cigar_start, five_prime, mate_span, size_of, stored_cigar, tags_start
from mapper.io.bam.tags import MC, SA, start_tag, tag_end
from mapper.io.kernel_text import NO_ROOM, Names, put_byte, put_bytes
from mapper.realign.moves import MAX_RECORD_GROWTH, NEW_RECORD, OLD_POSITION, SERIAL, SHIFT
from mapper.realign.spill import RelatedMoves, SpillFile
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_int32, read_int64, read_uint16, write_int16, write_int32


def updated_records(batch: Keyed, spill: SpillFile, contigs: Names) -> Keyed:
    """`batch` has both forms of displaced records, and loses the old ones."""
    related = spill.related(batch)
    if related is None:
        return batch
    starts, room = np.empty_like(batch.starts), len(batch.content) + len(related.data) + 4 * MAX_RECORD_GROWTH
    while (
        apply_moves(
            batch.records, batch.serials, related, contigs, starts, (out := padded_buffer(room))[:room]
        )
        == NO_ROOM
    ):
        room *= 2
    kept = np.flatnonzero(np.diff(starts))
    return Keyed(batch.keys[kept], batch.serials[kept], np.append(starts[kept], starts[-1]), out)


@kernel
def apply_moves(
    records: Records, serials: Int64s, related: RelatedMoves, contigs: Names, starts: Int64s, out: Bytes
) -> int:
    """Writes the records, updated. Returns their size, or NO_ROOM.

    serials: (records,)
    starts: (records + 1,) of the records in `out`, where one that is dropped takes no bytes.
    """
    at = starts[0] = 0
    for number in range(len(serials)):
        record, moves = (
            record_at(records, number),
            related.starts[related.firsts[number] : related.lasts[number]],
        )
        if at + size_of(record) > len(out):
            return NO_ROOM
        if len(moves) == 0:
            at = put_bytes(out, at, record[: size_of(record)])
        elif at + 4 * size_of(record) + 3 * (MAX_RECORD_GROWTH + contigs.longest) > len(out):
            return NO_ROOM
        else:
            at += _update_record(record, serials[number], related.data, moves, contigs, out[at:])
        starts[number + 1] = at
    return at


@routine
def _update_record(record: Bytes, serial: int, data: Bytes, moves: Int64s, contigs: Names, out: Bytes) -> int:
    """Writes one record, and returns its size, which is 0 if it has left this position.

    moves: where those that may concern it start in `data`.
    """
    source = record
    flag, shift = read_uint16(record, FLAG), 0
    mate_position = read_int32(record, MATE_POSITION)
    mate = primary = record[:0]  # the moves of its mate and of its own primary record, if any
    for number in range(len(moves)):
        move = data[moves[number] :]
        new = move[NEW_RECORD:]
        if not _starts_with(record[NAME : cigar_start(record)], new[NAME : cigar_start(new)]):
            continue
        is_at_mate = _was_at(move, read_int32(record, MATE_CONTIG), read_int32(record, MATE_POSITION))
        if (read_uint16(new, FLAG) ^ flag) & (FIRST_MATE | SECOND_MATE):
            if is_at_mate and not flag & MATE_UNMAPPED:
                mate, mate_position = move, read_int32(new, POSITION)
            continue
        if read_int64(move, SERIAL) == serial:
            source, shift = new, read_int32(move, SHIFT)
        else:
            primary = move
        # an unmapped mate has this read's position
        if is_at_mate and flag & PAIRED and flag & MATE_UNMAPPED:
            mate_position = read_int32(new, POSITION)
    if read_int32(source, POSITION) != read_int32(record, POSITION):
        return 0
    size = _copy_with_tags(source, mate, primary, contigs, out)
    write_int32(out, SIZE, size - 4)
    write_int32(out, MATE_POSITION, mate_position)
    if len(mate):
        shift -= read_int32(mate, SHIFT)
    if flag & UNMAPPED and read_int32(record, CONTIG) >= 0:  # it may have moved with its mate
        write_int16(out, BIN, bin_of(read_int32(record, POSITION), read_int32(record, POSITION) + 1))
    if shift:
        write_int32(out, TEMPLATE_LENGTH, _template_length(out, shift))
    return size


@routine
def _template_length(record: Bytes, shift: int) -> int:
    """The new TLEN, after the record's 5' end has moved by `shift` relative to its mate's.

    It is normally the old TLEN less `shift`. Some mappers count both end bases, and 0 may mean unknown, so a
    TLEN that was 0 or changes its sign is computed again from MC.
    """
    flag, old = read_uint16(record, FLAG), read_int32(record, TEMPLATE_LENGTH)
    is_together = read_int32(record, CONTIG) == read_int32(record, MATE_CONTIG)
    if old * (old - shift) <= 0 and is_together and not flag & (UNMAPPED | MATE_UNMAPPED):
        span = mate_span(record)
        if span:
            mate_end = read_int32(record, MATE_POSITION) + (span if flag & MATE_REVERSE else 0)
            return mate_end - five_prime(record)
    return old - shift if old else 0


@inline
def _was_at(move: Bytes, contig: int, position: int) -> bool:
    return read_int32(move, NEW_RECORD + CONTIG) == contig and read_int32(move, OLD_POSITION) == position


@routine
def _starts_with(text: Bytes, start: Bytes) -> bool:
    at = 0
    while at < min(len(text), len(start)) and text[at] == start[at]:
        at += 1
    return at == len(start)


@routine
def _copy_with_tags(record: Bytes, mate: Bytes, primary: Bytes, contigs: Names, out: Bytes) -> int:
    """Copies a record, with MC from the move `mate` and SA from the move `primary`. Either may be empty."""
    tag = at = put_bytes(out, 0, record[: tags_start(record)])
    while tag < size_of(record):
        name, end = read_uint16(record, tag), tag_end(record, tag)
        entry = NO_ENTRY
        if name == SA and record[tag + TAG_TYPE] == STRING and len(primary):
            entry = _find_entry(record[tag + TAG_VALUE : end], primary, contigs, out[at:])
        if entry != NO_ENTRY:
            entry += tag + TAG_VALUE
            rest = next_entry(record, entry_end(record[:end], entry))
            at = put_entry(out, put_bytes(out, at, record[tag:entry]), contigs, primary[NEW_RECORD:], True)
            at, primary = put_bytes(out, at, record[rest:end]), primary[:0]
        elif name == MC and len(mate):
            at = put_cigar(out, start_tag(out, at, MC, STRING), stored_cigar(mate[NEW_RECORD:]), False)
            at, mate = put_byte(out, at, 0), mate[:0]
        else:
            at = put_bytes(out, at, record[tag:end])
        tag = end
    return at


@routine
def _find_entry(entries: Bytes, move: Bytes, contigs: Names, scratch: Bytes) -> int:
    """Where SA's entry for the move's old alignment starts, or NO_ENTRY."""
    locus = scratch[: put_locus(scratch, 0, contigs, move[NEW_RECORD:], read_int32(move, OLD_POSITION))]
    start, end = 0, entry_end(entries, 0)
    while end != NO_ENTRY:
        if _starts_with(entries[start:end], locus):
            return start
        start = next_entry(entries, end)
        end = entry_end(entries, start)
    return NO_ENTRY
