"""Compresses the blocks of a run for its temporary file.

A block is split into columns of like bytes, which zstd codes apart. Fields of fixed size are transposed, so
that their constant bytes form runs. A column in which matches would gain little only gets a Huffman code,
which is three times as fast. For records, all that takes half the time and three quarters of the space that
zstd takes for whole records (simulated 2 x 150 reads).
"""

import contextlib
import struct
import sys
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, Protocol

import numpy as np

from mapper.io.bam.keyed import Keyed, sort_key
from mapper.io.bam.layout import LENGTH, NAME
from mapper.io.bam.reader import padded_buffer
from mapper.io.bam.record import bases_start, qualities_start, size_of, tags_start
from mapper.io.kernel_text import put_bytes
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel
from seedmap_runtime.jit.scalars import read_int32

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# A block of records starts with the compressed sizes of its first three columns.
_FRAME_SIZES = struct.Struct("<3q")
SERIAL_BYTES = 8
FIXED_BYTES = NAME + SERIAL_BYTES  # of a record, in the first column
# Matches pay for qualities only if nearly all are alike: a Huffman code takes a bit for each at least.
UNIFORM_SHARE = 0.85
# Matches pay for bases only if reads overlap: if most start within this share of a read of the one before.
OVERLAP_SHARE = 0.2
_QUALITY_SAMPLE = 4096  # bytes

_PARAMETER = zstd.CompressionParameter
_MATCHING: dict[int, int] = {_PARAMETER.compression_level: 1, _PARAMETER.checksum_flag: 1}
_FEW_MATCHES = _MATCHING | {_PARAMETER.min_match: 7, _PARAMETER.hash_log: 6, _PARAMETER.target_length: 4096}
_CODED_LITERALS = {1002: 1}  # ZSTD_c_literalCompressionMode, which Python has no name for


class Packing(Protocol):
    def pack(self, blocks: Sequence[Keyed]) -> Iterator[bytes]: ...

    def unpack(self, packed: bytes) -> Keyed: ...


def _frame(compressor: Any, column: Bytes) -> bytes:
    return compressor.compress(column.data, compressor.FLUSH_FRAME)


def _huffman_compressor() -> Any:
    try:
        return zstd.ZstdCompressor(options=_FEW_MATCHES | _CODED_LITERALS)
    except (ValueError, zstd.ZstdError):  # a later zstd may lack the parameter
        return zstd.ZstdCompressor(options=_MATCHING)


def _decompressed(frame: bytes | memoryview) -> Bytes:
    """Raises OSError if the checksum fails, so that kernels read only what was written."""
    decompressor = zstd.ZstdDecompressor()
    with contextlib.suppress(zstd.ZstdError):
        column = decompressor.decompress(frame)
        if decompressor.eof:
            return np.frombuffer(column, np.uint8)
    raise OSError(0, "the data have changed since they were written")


class RowPacking:
    """For entries that all have one size."""

    def __init__(self, row_bytes: int) -> None:
        self._dtype = np.dtype([("key", np.int64), ("serial", np.int64), ("row", np.void, row_bytes)])

    def pack(self, blocks: Sequence[Keyed]) -> Iterator[bytes]:
        compressor = zstd.ZstdCompressor(options=_MATCHING)
        for block in blocks:
            table = np.empty(len(block.keys), self._dtype)
            table["key"], table["serial"] = np.diff(block.keys, prepend=0), block.serials
            table["row"] = np.frombuffer(block.content, self._dtype["row"])
            yield _frame(compressor, table.view(np.uint8).reshape(len(table), -1).T.flatten())

    def unpack(self, packed: bytes) -> Keyed:
        table = _decompressed(packed).reshape(self._dtype.itemsize, -1).T.flatten().view(self._dtype)
        starts = np.arange(len(table) + 1) * self._dtype["row"].itemsize
        return Keyed(
            np.cumsum(table["key"]), table["serial"].copy(), starts, table["row"].copy().view(np.uint8)
        )


class RecordPacking:
    """For well-formed records. Columns: fixed fields and serials; names, CIGARs, tags; bases; qualities."""

    def pack(self, blocks: Sequence[Keyed]) -> Iterator[bytes]:
        compressors: list[Any] = []
        for block in blocks:
            data = np.empty(SERIAL_BYTES * len(block.keys) + len(block.content), np.uint8)
            ends = np.empty(3, np.int64)
            split_columns(block.data, block.starts, block.serials, data, ends)
            columns = [data[start:end] for start, end in pairwise([0, *ends.tolist(), len(data)])]
            compressors = compressors or _compressors(block.keys, columns[-1])
            frames = list(map(_frame, compressors, columns))
            yield b"".join([_FRAME_SIZES.pack(*map(len, frames[:-1])), *frames])

    def unpack(self, packed: bytes) -> Keyed:
        bounds = [*accumulate(_FRAME_SIZES.unpack_from(packed), initial=_FRAME_SIZES.size), len(packed)]
        fixed, text, bases, qualities = (
            _decompressed(memoryview(packed)[start:end]) for start, end in pairwise(bounds)
        )
        count = len(fixed) // FIXED_BYTES
        numbers = np.empty(3 * count + 1, np.int64)
        data = padded_buffer(NAME * count + len(text) + len(bases) + len(qualities))
        join_columns(fixed, text, bases, qualities, numbers, data)
        return Keyed(numbers[:count], numbers[count : 2 * count], numbers[2 * count :], data)


def _compressors(keys: Int64s, qualities: Bytes) -> list[Any]:
    """One for each column, chosen by a block's sort keys and qualities."""
    matching, huffman = zstd.ZstdCompressor(options=_MATCHING), _huffman_compressor()
    steps, sample = np.diff(keys) >> 1, qualities[:_QUALITY_SAMPLE]
    overlap = 2 * np.count_nonzero(steps < OVERLAP_SHARE * len(qualities) / len(keys)) > len(steps)
    are_uniform = np.bincount(sample, minlength=1).max() >= UNIFORM_SHARE * len(sample)
    return [matching, matching, matching if overlap else huffman, matching if are_uniform else huffman]


@kernel
def split_columns(data: Bytes, starts: Int64s, serials: Int64s, columns: Bytes, ends: Int64s) -> None:
    """Writes the four columns one after another.

    starts: (records + 1,)
    columns: (SERIAL_BYTES * records + the records' bytes,)
    ends: (3,) gets where each column but the last ends.
    """
    count = len(serials)
    text, bases, qualities = FIXED_BYTES * count, len(columns), len(columns)
    for number in range(count):
        length = read_int32(data, starts[number] + LENGTH)
        bases, qualities = bases - length - (length + 1 >> 1), qualities - length
    ends[0], ends[1], ends[2] = text, bases, qualities
    for number in range(count):
        record, fixed = data[starts[number] :], columns[number:]
        for byte in range(NAME):
            fixed[byte * count] = record[byte]
        for byte in range(SERIAL_BYTES):
            fixed[(NAME + byte) * count] = serials[number] >> 8 * byte
        text = put_bytes(columns, text, record[NAME : bases_start(record)])
        bases = put_bytes(columns, bases, record[bases_start(record) : qualities_start(record)])
        qualities = put_bytes(columns, qualities, record[qualities_start(record) : tags_start(record)])
        text = put_bytes(columns, text, record[tags_start(record) : size_of(record)])


@kernel
def join_columns(
    fixed: Bytes, text: Bytes, bases: Bytes, qualities: Bytes, numbers: Int64s, data: Bytes
) -> None:
    """Undoes `split_columns`. numbers: (3 * records + 1,) gets the keys, the serials and the starts."""
    count = len(fixed) // FIXED_BYTES
    keys, serials, starts = numbers[:count], numbers[count : 2 * count], numbers[2 * count :]
    starts[0] = 0
    for number in range(count):
        record, serial = data[starts[number] :], 0
        for byte in range(NAME):
            record[byte] = fixed[byte * count + number]
        for byte in range(SERIAL_BYTES):
            serial |= fixed[(NAME + byte) * count + number] << 8 * byte
        keys[number], serials[number] = sort_key(record), serial
        starts[number + 1] = starts[number] + size_of(record)
        text = _take(record[NAME : bases_start(record)], text)
        bases = _take(record[bases_start(record) : qualities_start(record)], bases)
        qualities = _take(record[qualities_start(record) : tags_start(record)], qualities)
        text = _take(record[tags_start(record) : size_of(record)], text)


@inline
def _take(field: Bytes, column: Bytes) -> Bytes:
    """Fills the field from the column's start. Returns the rest of the column."""
    return column[put_bytes(field, 0, column[: len(field)]) :]
