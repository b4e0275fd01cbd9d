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
    append,
    distance_symbol,
    flush,
    joined,
    length_symbol,
    parts_of,
    put,
)
from mapper.io.bam.record import bases_start, qualities_start, size_of
from mapper.io.kernel_text import NO_ROOM, put_byte, put_bytes
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int32,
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
# Of the record before. On five libraries, 3 gave files 0.2 to 1.7% smaller, and took up to 13% longer.
MIN_REPEAT = 5
SAMPLED_BLOCKS = 16  # the Huffman code is fitted to one block in this many
_LAST_STORED_BLOCK, _STORED_HEADER = 1, 5
# The tables of codes go on after the symbols: each length of a match, with its extra bits. Length 0 is empty.
_LENGTHS = SYMBOLS + DISTANCES
_CODES = _LENGTHS + MAX_MATCH + 1


class Match(Row):
    start: Int64
    length: UInt16
    distance_symbol: UInt16
    distance_bits: Int32  # the symbol's extra bits, as a code


class Deflater(Bundle):
    """One thread's working space. It takes a block at a time."""

    matches: Annotated[Table, Match]  # those of the block, then one of length 0 that marks its end
    counts: Int64s  # by symbol
    codes: Int64s
    bits: Int64s  # (_CODES,) the codes' two parts, which are quicker to write from than `codes`
    widths: Int64s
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
            bits=np.zeros(_CODES, np.int64),
            widths=np.zeros(_CODES, np.int64),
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
        checksum = crc32(
            records[start:end], state.crc_scratch
        )  # first, as it brings the block into the cache
        _find_matches(records, start, end, state)
        body = put_bytes(out, at, state.block_start) + 2
        trailer = _put_deflated(out, body, records, start, state)
        if trailer - body > _STORED_HEADER + end - start:
            trailer = _put_stored(out, body, records[start:end])
        write_int32(out, trailer, checksum)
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
                counts[match.distance_symbol] += 1
            done = match.start + match.length
    huffman.make_codes(counts[:SYMBOLS], state.codes[:SYMBOLS], state.scratch)
    huffman.make_codes(counts[SYMBOLS:], state.codes[SYMBOLS:], state.scratch)
    _tabulate(state)


@inline
def _tabulate(state: Deflater) -> None:
    for symbol in range(len(state.codes)):
        state.bits[symbol], state.widths[symbol] = parts_of(state.codes[symbol])
    for length in range(MIN_MATCH, MAX_MATCH + 1):
        symbol, extra = length_symbol(length)
        code = joined(state.codes[symbol], extra)
        state.bits[_LENGTHS + length], state.widths[_LENGTHS + length] = parts_of(code)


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
                count = _add_matches(records, stretch, size, MIN_REPEAT, state.matches, count)
        at += size
    state.matches[count].start, state.matches[count].length = end, 0
    state.match_count = count + 1


@inline
def _add_matches(
    records: Bytes, stretch: tuple[int, int], distance: int, shortest: int, matches: Table, count: int
) -> int:
    """Adds the runs of bytes that repeat those `distance` before. Returns the new count of matches."""
    symbol, extra = distance_symbol(distance)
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
            if offset == 0 and count and _continues(matches[count - 1], at, length, symbol, extra):
                matches[count - 1].length += length
            else:
                match, count = matches[count], count + 1
                match.start, match.length = at + offset, length
                match.distance_symbol, match.distance_bits = symbol, extra
    return count


@inline
def _continues(match: Match, start: int, length: int, symbol: int, extra: int) -> bool:
    is_as_far = match.distance_symbol == symbol and match.distance_bits == extra
    return match.start + match.length == start and is_as_far and match.length + length <= MAX_MATCH


@routine
def _put_deflated(out: Bytes, at: int, records: Bytes, start: int, state: Deflater) -> int:
    bits, widths = state.bits, state.widths
    stream = huffman.start_block(out, at, state.codes)
    for number in range(state.match_count):
        match = state.matches[number]
        stream = _put_literals(out, stream, bits, widths, records[start:], match.start - start)
        if match.length:
            stream = _add(
                _add(stream, bits, widths, _LENGTHS + match.length), bits, widths, match.distance_symbol
            )
            stream = put(out, stream, match.distance_bits)
        start = match.start + match.length
    at, _, pending = put(out, stream, state.codes[END_OF_BLOCK])
    return at + int(pending > 0)


@inline
def _put_literals(
    out: Bytes, stream: Stream, bits: Int64s, widths: Int64s, data: Bytes, count: int
) -> Stream:
    """Four at a time. The last few are written without a branch, which would often be mispredicted."""
    at = 0
    while at + 4 <= count:
        for step in range(4):
            stream = _add(stream, bits, widths, data[at + step])
        stream = flush(out, stream)
        at += 4
    for step in range(3):
        is_wanted = (at + step - count) >> 63
        stream = _add(stream, bits, widths, _LENGTHS + (data[at + step] - _LENGTHS & is_wanted))
    return flush(out, stream)


@inline
def _add(stream: Stream, bits: Int64s, widths: Int64s, entry: int) -> Stream:
    return append(stream, bits[entry], widths[entry])


@inline
def _put_stored(out: Bytes, at: int, block: Bytes) -> int:
    at = put_byte(out, at, _LAST_STORED_BLOCK)
    write_int32(out, at, ~len(block) << 16 | len(block))
    return put_bytes(out, at + 4, block)
