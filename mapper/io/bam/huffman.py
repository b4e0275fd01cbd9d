"""Deflate's Huffman codes and bit stream (RFC 1951).

A *code* is one integer: its bits (the first in the lowest) << 8 | their count. A `Stream` is the index of the
last, unfinished byte of output, the bits of that byte, and their count.
"""

from seedmap_runtime.jit import Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros, shift_down, write_int64
from seedmap_runtime.jit.sorting import sort

END_OF_BLOCK, SYMBOLS, DISTANCES = 256, 286, 30
MIN_MATCH, MAX_MATCH, MAX_DISTANCE = 3, 257, 1 << 15  # a match of 258 would need a rule of its own
MAX_CODE_BITS = 14  # so that four codes and an unfinished byte fit in 64 bits
SCRATCH = 5 * SYMBOLS
_SYMBOL_BITS = 9
_LAST_DYNAMIC_BLOCK = 0b101

Stream = tuple[int, int, int]


@inline
def parts_of(code: int) -> tuple[int, int]:
    """Its bits, and their count."""
    return shift_down(code, 8), code & 0xFF


@inline
def append(stream: Stream, bits: int, width: int) -> Stream:
    """Up to 56 bits may be appended before a `flush`."""
    at, pending, count = stream
    return at, pending | bits << count, count + width


@inline
def flush(out: Bytes, stream: Stream) -> Stream:
    at, pending, count = stream
    write_int64(out, at, pending)
    return at + (count >> 3), shift_down(pending, count & 56), count & 7


@inline
def put(out: Bytes, stream: Stream, code: int) -> Stream:
    bits, width = parts_of(code)
    return flush(out, append(stream, bits, width))


@inline
def joined(first: int, second: int) -> int:
    """Two codes as one. Together they may have 56 bits at most."""
    return first + (second & 0xFF) + ((second & ~0xFF) << (first & 63))


@inline
def length_symbol(length: int) -> tuple[int, int]:
    """The symbol, and the code of its extra bits."""
    step, extra = _step_of(length - MIN_MATCH, 2)
    return END_OF_BLOCK + 1 + step, extra


@inline
def distance_symbol(distance: int) -> tuple[int, int]:
    """As `length_symbol`. The distances' codes follow the SYMBOLS other codes in one table."""
    step, extra = _step_of(distance - 1, 1)
    return SYMBOLS + step, extra


@inline
def _step_of(value: int, precision: int) -> tuple[int, int]:
    """The symbol's number and its extra bits, on deflate's scale of 2^precision steps for each doubling."""
    bits = max(63 - leading_zeros(value) - precision, 0)
    return (bits << precision) + (value >> bits), (value & (1 << bits) - 1) << 8 | bits


@routine
def make_codes(counts: Int64s, codes: Int64s, scratch: Int64s) -> None:
    """Gives every symbol a code, even one that was not counted. scratch: (SCRATCH,)"""
    floor = 1
    while _find_lengths(counts, floor, codes, scratch) > MAX_CODE_BITS:
        floor *= 2
    value = 0
    for length in range(1, MAX_CODE_BITS + 1):
        for symbol in range(len(codes)):
            if codes[symbol] == length:
                codes[symbol] |= _mirrored(value, length) << 8
                value += 1
        value <<= 1


@routine
def _find_lengths(counts: Int64s, floor: int, lengths: Int64s, scratch: Int64s) -> int:
    """Huffman's algorithm, with no count below `floor`. Returns the longest length."""
    size = len(counts)
    leaves, weights, parents = scratch[:size], scratch[size : 3 * size], scratch[3 * size : 5 * size]
    for symbol in range(size):
        leaves[symbol] = max(counts[symbol], floor) << _SYMBOL_BITS | symbol
    sort(leaves)
    for leaf in range(size):
        weights[leaf] = leaves[leaf] >> _SYMBOL_BITS
    leaf, inner, root = 0, size, 2 * size - 2
    for node in range(size, root + 1):
        weights[node] = 0
        for _ in range(2):
            if leaf < size and (inner == node or weights[leaf] <= weights[inner]):
                child, leaf = leaf, leaf + 1
            else:
                child, inner = inner, inner + 1
            weights[node] += weights[child]
            parents[child] = node
    depths = weights
    depths[root] = 0
    for node in range(root - 1, -1, -1):
        depths[node] = depths[parents[node]] + 1
    for leaf in range(size):
        lengths[leaves[leaf] & (1 << _SYMBOL_BITS) - 1] = depths[leaf]
    return depths[0]


@routine
def _mirrored(value: int, bits: int) -> int:
    mirrored = 0
    for bit in range(bits):
        mirrored = mirrored << 1 | value >> bit & 1
    return mirrored


@routine
def start_block(out: Bytes, at: int, codes: Int64s) -> Stream:
    """Starts a stream's only block. codes: (SYMBOLS + DISTANCES,) or more."""
    sizes = (SYMBOLS - 257) | (DISTANCES - 1) << 5 | 15 << 10
    stream = put(out, (at, 0, 0), (_LAST_DYNAMIC_BLOCK | sizes << 3) << 8 | 17)
    # The codes' lengths are written in a code too. This one has no repeats, and 4 bits for each length.
    for number in range(19):
        stream = put(out, stream, (0 if number < 3 else 4) << 8 | 3)
    for symbol in range(SYMBOLS + DISTANCES):
        stream = put(out, stream, _mirrored(codes[symbol] & 0xF, 4) << 8 | 4)
    return stream
