"""Compresses BAM records without searching for matches, which is most of a general compressor's work.

Unsorted records repeat in two ways only: tags, fixed fields and names resemble those of the record before,
and qualities come in runs. The rest is left to a Huffman code, fitted once to a sample of the blocks.
"""

from typing import Annotated

import numpy as np

from mapper.io.bam import bgzf, huffman
from mapper.io.bam import layout as bam
from mapper.io.bam.bgzf import BLOCK
from mapper.io.bam.crc import CRC_SCRATCH, crc32
from mapper.io.bam.huffman import (
    DISTANCES,
    END_OF_BLOCK,
    MAX_DISTANCE,
    MAX_MATCH,
    MIN_MATCH,
    SYMBOLS,
    Stream,
    distance_symbol,
    joined,
    length_symbol,
    put,
)
from mapper.io.bam.record import bases_start, qualities_start, size_of
from mapper.io.kernel_text import NO_ROOM, put_byte, put_bytes
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int64,
    Int64s,
    Row,
    Table,
    UInt16,
    inline,
    kernel,
    routine,
)
from seedmap_runtime.jit.scalars import (
    read_int32,
    shift_down,
    trailing_zeros,
    write_int16,
    write_int32,
)
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

MIN_RUN = 8  # a shorter run of one quality is cheaper as literals
SAMPLED_BLOCKS = 16  # the Huffman code is fitted to one block in this many
_LAST_STORED_BLOCK, _STORED_HEADER = 1, 5


class Match(Row):
    start: Int64
    length: UInt16
    distance: UInt16


class Deflater(Bundle):
    """One thread's working space. It takes a block at a time."""

    matches: Annotated[Table, Match]  # those of the block, then one of length 0 that marks its end
    counts: Int64s  # by symbol
    codes: Int64s
    scratch: Int64s
    crc_scratch: Bytes
    block_start: Bytes
    match_count: Counter = 0
    record: Counter = 0  # where the first record starts that reaches into the next block

    @classmethod
    def new(cls) -> "Deflater":
        return cls(
            matches=Match.empty(BLOCK // MIN_MATCH + 1),
            counts=np.empty(SYMBOLS + DISTANCES, np.int64),
            codes=np.empty(SYMBOLS + DISTANCES, np.int64),
            scratch=np.empty(huffman.SCRATCH, np.int64),
            crc_scratch=np.empty(BLOCK + CRC_SCRATCH, np.uint8),
            block_start=np.frombuffer(bgzf.BLOCK_START, np.uint8),
        )


@kernel
def deflate_records(records: Bytes, size: int, state: Deflater, out: Bytes) -> int:
    """Writes records[:size] as BGZF blocks. Returns their size, or NO_ROOM.

    records: (size + 64,) or more.
    """
    _fit_codes(records, size, state)
    at = state.record = 0
    for start in range(0, size, BLOCK):
        if at + 2 * BLOCK > len(out):
            return NO_ROOM
        end = min(start + BLOCK, size)
        _find_matches(records, start, end, state)
        body = put_bytes(out, at, state.block_start) + 2
        trailer = _put_deflated(out, body, records, start, state)
        if trailer - body > _STORED_HEADER + end - start:
            trailer = _put_stored(out, body, records[start:end])
        write_int32(out, trailer, crc32(records[start:end], state.crc_scratch))
        write_int32(out, trailer + 4, end - start)
        write_int16(out, body - 2, trailer + 8 - at - 1)
        at = trailer + 8
    return at


@inline
def _fit_codes(records: Bytes, size: int, state: Deflater) -> None:
    """Fits the Huffman codes to the symbols of a sample of the blocks."""
    counts = state.counts
    state.record = 0
    for symbol in range(len(counts)):
        counts[symbol] = 0
    for start in range(0, size, SAMPLED_BLOCKS * BLOCK):
        _find_matches(records, start, min(start + BLOCK, size), state)
        done = start
        for number in range(state.match_count):
            match = state.matches[number]
            for at in range(done, match.start):
                counts[records[at]] += 1
            if match.length:
                counts[length_symbol(match.length)[0]] += 1
                counts[distance_symbol(match.distance)[0]] += 1
            done = match.start + match.length
    huffman.make_codes(counts[:SYMBOLS], state.codes[:SYMBOLS], state.scratch)
    huffman.make_codes(counts[SYMBOLS:], state.codes[SYMBOLS:], state.scratch)


@routine
def _find_matches(records: Bytes, start: int, end: int, state: Deflater) -> None:
    """Fills `state.matches` for the block records[start:end]. Blocks must come in order."""
    at, count = state.record, 0
    while at < end:
        state.record, size = at, size_of(records[at:])
        if at + size > start:
            qualities = at + qualities_start(records[at:])
            tags = qualities + read_int32(records, at + bam.LENGTH)
            stretch = max(qualities, start + 1), min(tags, end)
            count = _add_matches(records, stretch, 1, MIN_RUN, state.matches, count)
            if size <= MAX_DISTANCE:
                # Compare this record's tags, and the next record's fields up to its bases, with the bytes one
                # record size earlier. Where records have equal sizes, those are the same fields.
                last = at + size + bases_start(records[at + size :]) if at + size < end else end
                stretch = max(tags, start + size), min(last, end)
                count = _add_matches(records, stretch, size, MIN_MATCH, state.matches, count)
        at += size
    state.matches[count].start, state.matches[count].length = end, 0
    state.match_count = count + 1


@inline
def _add_matches(
    records: Bytes, stretch: tuple[int, int], distance: int, shortest: int, matches: Table, count: int
) -> int:
    """Adds the runs of bytes that repeat those `distance` before. Returns the new count of matches."""
    for at in range(stretch[0], stretch[1], VECTOR_BYTES):
        alike = mask_bits(load(records, at) == load(records, at - distance))
        alike &= shift_down(-1, max(at + VECTOR_BYTES - stretch[1], 0))
        starts = alike
        for step in range(1, shortest):
            starts &= shift_down(alike, step)
        while starts:
            offset = trailing_zeros(starts)
            length = trailing_zeros(~shift_down(alike, offset))
            starts &= alike + (1 << offset)  # the carry clears the run
            if offset == 0 and count and _continues(matches[count - 1], at, length, distance):
                matches[count - 1].length += length
            else:
                match, count = matches[count], count + 1
                match.start, match.length, match.distance = at + offset, length, distance
    return count


@inline
def _continues(match: Match, start: int, length: int, distance: int) -> bool:
    touches = match.start + match.length == start and match.distance == distance
    return touches and match.length + length <= MAX_MATCH


@inline
def _put_deflated(out: Bytes, at: int, records: Bytes, start: int, state: Deflater) -> int:
    codes = state.codes
    stream = huffman.start_block(out, at, codes)
    for number in range(state.match_count):
        match = state.matches[number]
        stream = _put_literals(out, stream, codes, records[start:], match.start - start)
        if match.length:
            length, length_bits = length_symbol(match.length)
            distance, distance_bits = distance_symbol(match.distance)
            code = joined(joined(codes[length], length_bits), joined(codes[distance], distance_bits))
            stream = put(out, stream, code)
        start = match.start + match.length
    at, _, pending = put(out, stream, codes[END_OF_BLOCK])
    return at + int(pending > 0)


@inline
def _put_literals(out: Bytes, stream: Stream, codes: Int64s, data: Bytes, count: int) -> Stream:
    """Four at a time. The last few are written without a branch, which would often be mispredicted."""
    at = 0
    while at + 4 <= count:
        first = joined(codes[data[at]], codes[data[at + 1]])
        stream = put(out, stream, joined(first, joined(codes[data[at + 2]], codes[data[at + 3]])))
        at += 4
    code = 0
    for step in range(3):
        code = joined(code, codes[data[at + step]] & (at + step - count) >> 63)
    return put(out, stream, code)


@inline
def _put_stored(out: Bytes, at: int, block: Bytes) -> int:
    at = put_byte(out, at, _LAST_STORED_BLOCK)
    write_int32(out, at, ~len(block) << 16 | len(block))
    return put_bytes(out, at + 4, block)
