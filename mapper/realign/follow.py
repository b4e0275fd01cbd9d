"""Copies a file's records, the moved ones in their new form, and updates all that describes those."""

from collections.abc import Iterator

import numpy as np

from index.jit import Bytes, inline, kernel, routine
from index.jit.scalars import read_int32, read_int64, read_uint16, write_int16, write_int32
from mapper.formats.bam_file import cigar_start, size_of, tags_start
from mapper.formats.entries import NO_ENTRY, entry_end, next_entry
from mapper.formats.record_layout import (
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
    TAG_VALUE,
    TEMPLATE_LENGTH,
    UNMAPPED,
    bin_of,
    tag_end,
)
from mapper.formats.record_tags import MC, SA, start_tag
from mapper.formats.text import NO_ROOM, Names, put_byte, put_bytes
from mapper.realign.ledger import Ledger, Lineup, Related
from mapper.realign.moves import GROWTH, NEW_RECORD, OFFSET, OLD_POSITION, SHIFT
from mapper.realign.order import POSITION_MASK
from mapper.realign.tags import five_prime, mate_span, put_cigar, put_entry, put_locus


def followed(lineups: Iterator[Lineup], ledger: Ledger, contigs: Names) -> Iterator[memoryview]:
    """Each lineup's new bytes, which last until the next are asked for."""
    out = np.empty(0, np.uint8)
    for lineup in lineups:
        related = ledger.related(lineup)
        while (size := follow_moves(lineup, related, contigs, out)) == NO_ROOM:
            out = np.empty(2 * max(len(out), len(lineup.data)), np.uint8)
        yield out.data[:size]


@kernel
def follow_moves(lineup: Lineup, related: Related, contigs: Names, out: Bytes) -> int:
    """Returns how many bytes it wrote, or NO_ROOM."""
    at = 0
    for number in range(len(lineup.starts)):
        record = lineup.data[lineup.starts[number] :]
        if at + size_of(record) > len(out):
            return NO_ROOM
        if related.firsts[number] == related.lasts[number]:
            at = put_bytes(out, at, record[: size_of(record)])
        elif at + 4 * size_of(record) + 3 * (GROWTH + contigs.longest) > len(out):
            return NO_ROOM
        else:
            at += _follow(lineup, number, related, contigs, out[at:])
    return at


@routine
def _follow(lineup: Lineup, number: int, related: Related, contigs: Names, out: Bytes) -> int:
    """Writes one record, and returns its size. Only primary records move."""
    record = source = lineup.data[lineup.starts[number] :]
    flag, shift = read_uint16(record, FLAG), 0
    mate_position = read_int32(record, MATE_POSITION)
    mate = primary = record[:0]  # the moves of its mate and of its own read's primary record, if any
    for at in range(related.firsts[number], related.lasts[number]):
        move = related.data[related.starts[at] :]
        new = move[NEW_RECORD:]
        if not _starts_with(record[NAME : cigar_start(record)], new[NAME : cigar_start(new)]):
            continue
        is_at_mate = _was_at(move, read_int32(record, MATE_CONTIG), read_int32(record, MATE_POSITION))
        if (read_uint16(new, FLAG) ^ flag) & (FIRST_MATE | SECOND_MATE):
            if is_at_mate and not flag & MATE_UNMAPPED:
                mate, mate_position = move, read_int32(new, POSITION)
            continue
        if read_int64(move, OFFSET) == lineup.offsets[number]:
            source, shift = new, read_int32(move, SHIFT)
        else:
            primary = move
        if is_at_mate and flag & PAIRED and flag & MATE_UNMAPPED:  # such a mate lies where this read does
            mate_position = read_int32(new, POSITION)
    size = _copy_with_tags(source, mate, primary, contigs, out)
    write_int32(out, SIZE, size - 4)
    write_int32(out, MATE_POSITION, mate_position)
    if len(mate):
        shift -= read_int32(mate, SHIFT)
    if flag & UNMAPPED and read_int32(record, CONTIG) >= 0:  # it may have gone along with its mate
        position = (lineup.ranks[number] & POSITION_MASK) - 1
        write_int32(out, POSITION, position)
        write_int16(out, BIN, bin_of(position, position + 1))
    if shift:
        write_int32(out, TEMPLATE_LENGTH, _template_length(out, shift))
    return size


@routine
def _template_length(record: Bytes, shift: int) -> int:
    """From the record's 5' end to its mate's, once the former has gained `shift` on the latter.

    Some mappers count both end bases, and 0 may mean unknown. So where the sign changes, it is measured anew.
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
    """With MC after the mate's move, and SA after the primary record's. Either may be empty."""
    tag = at = put_bytes(out, 0, record[: tags_start(record)])
    while tag < size_of(record):
        name, end = read_uint16(record, tag), tag_end(record, tag)
        entry = NO_ENTRY
        if name == SA and record[tag + 2] == STRING and len(primary):
            entry = _find_entry(record[tag + TAG_VALUE : end], primary, contigs, out[at:])
        if entry != NO_ENTRY:
            entry += tag + TAG_VALUE
            rest = next_entry(record, entry_end(record[:end], entry))
            at = put_entry(out, put_bytes(out, at, record[tag:entry]), contigs, primary[NEW_RECORD:], True)
            at, primary = put_bytes(out, at, record[rest:end]), primary[:0]
        elif name == MC and len(mate):
            at = put_byte(out, put_cigar(out, start_tag(out, at, MC, STRING), mate[NEW_RECORD:], False), 0)
            mate = mate[:0]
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
