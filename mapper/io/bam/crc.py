"""gzip's CRC-32 inside kernels, where a library's would have to be called with the GIL for every block.

x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and stays one when every exponent is
doubled (the Chorba algorithm). So the CRC does not change if a byte is cleared and XORed into the bytes 145,
183, 211 and 300 further on. Doing that to whole vectors folds a block into its last 300 bytes.
"""

import zlib

import numpy as np

from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import copy, read_int32, write_int32
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, ramp, splat, store, where

_LAGS = (145, 183, 211, 300)
_DEGREE = _LAGS[-1]
_WIDE = 8  # times the lags, in a first fold. A load from a vector that was only just stored would stall.
_MARGIN = _WIDE * _DEGREE + VECTOR_BYTES
CRC_SCRATCH = 2 * _MARGIN  # beyond the length of the data
_ALL_ONES = 0xFFFFFFFF
_STEPS = np.array([zlib.crc32(bytes([byte]), _ALL_ONES) ^ _ALL_ONES for byte in range(256)], np.uint32)


@routine
def crc32(data: Bytes, scratch: Bytes) -> int:
    """scratch: (len(data) + CRC_SCRATCH,)"""
    if len(data) < 4:
        return _bytewise(data, _ALL_ONES) ^ _ALL_ONES
    start, end = _MARGIN, _MARGIN + len(data)
    copy(scratch, start, data)
    write_int32(scratch, start, ~read_int32(scratch, start))  # the CRC's initial value
    start = _fold(scratch, _fold(scratch, start, end, _WIDE), end, 1)
    return _bytewise(scratch[start:end], 0) ^ _ALL_ONES


@inline
def _fold(data: Bytes, start: int, end: int, scale: int) -> int:
    """Folds data[start:end] into its last bytes, and returns where those start. Overwrites the margins."""
    stop = start + max(end - start - scale * _DEGREE, 0) // VECTOR_BYTES * VECTOR_BYTES
    zeros = splat(data, 0)
    for at in range(start, start - scale * _DEGREE, -VECTOR_BYTES):
        store(data, at - VECTOR_BYTES, zeros)
    for at in range(start, stop, VECTOR_BYTES):
        near = load(data, at - scale * _LAGS[0]) ^ load(data, at - scale * _LAGS[1])
        far = load(data, at - scale * _LAGS[2]) ^ load(data, at - scale * _LAGS[3])
        store(data, at, load(data, at) ^ near ^ far)
    for lag in _LAGS:  # the bytes that remain receive, but pass nothing on
        for at in range(stop - scale * lag, stop, VECTOR_BYTES):
            folded = where(ramp(data) < min(stop - at, VECTOR_BYTES), load(data, at), 0)
            store(data, at + scale * lag, load(data, at + scale * lag) ^ folded)
    return stop


@inline
def _bytewise(data: Bytes, crc: int) -> int:
    for at in range(len(data)):
        crc = _STEPS[(crc ^ data[at]) & 0xFF] ^ crc >> 8
    return crc
