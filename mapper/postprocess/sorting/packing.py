"""Compresses the blocks of a run for its temporary file.

A block is split into columns of like bytes, which zstd codes apart. Fields of fixed size are transposed, so
that their constant bytes form runs. A column in which matches would gain little only gets a Huffman code,
which is three times as fast. For records, all that takes half the time and three quarters of the space that
zstd takes for whole records (simulated 2 x 150 reads).
"""

import sys
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, Protocol

import numpy as np

from mapper.io.bam.keyed import Keyed, sort_key
from mapper.io.bam.layout import LENGTH, NAME
from mapper.io.bam.reader import padded_buffer
from mapper.io.bam.record import bases_start, qualities_start, size_of, tags_start
from mapper.io.kernel_text import put_bytes
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel
from seedmap_runtime.jit.scalars import read_int32, read_int64, write_int64

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# A block of records starts with three words: how many there are, and where the last two columns start.
COUNT, BASES, QUALITIES, FIXED = 0, 8, 16, 24
SERIAL_BYTES = 8
# Matches pay for qualities only if nearly all are alike: a Huffman code takes a bit for each at least.
UNIFORM_SHARE = 0.85
# Matches pay for bases only if reads overlap: if most start within this share of a read of the one before.
OVERLAP_SHARE = 0.2
_QUALITY_SAMPLE = 4096  # bytes

_PARAMETER = zstd.CompressionParameter
_MATCHING: dict[int, int] = {
    _PARAMETER.compression_level: 1,
    _PARAMETER.checksum_flag: 1,
    _PARAMETER.window_log: 17,
}
_FEW_MATCHES = _MATCHING | {_PARAMETER.min_match: 7, _PARAMETER.hash_log: 6, _PARAMETER.target_length: 4096}
_CODED_LITERALS = {1002: 1}  # ZSTD_c_literalCompressionMode, which Python has no name for


class Packing(Protocol):
    def pack(self, blocks: Sequence[Keyed]) -> Iterator[bytes]: ...

    def unpack(self, packed: bytes) -> Keyed: ...


def _frame(compressor: Any, columns: Sequence[Bytes]) -> list[bytes]:
    """Each column gets Huffman codes of its own."""
    modes = [compressor.FLUSH_BLOCK] * (len(columns) - 1) + [compressor.FLUSH_FRAME]
    return [compressor.compress(column.data, mode) for column, mode in zip(columns, modes)]


def _huffman_compressor() -> Any:
    try:
        return zstd.ZstdCompressor(options=_FEW_MATCHES | _CODED_LITERALS)
    except (ValueError, zstd.ZstdError):  # a later zstd may lack the parameter
        return zstd.ZstdCompressor(options=_MATCHING)


def _decompressed(packed: bytes) -> Bytes:
    """Raises OSError if a checksum fails, so that kernels read only what was written."""
    try:
        return np.frombuffer(zstd.decompress(packed), np.uint8)
    except zstd.ZstdError as error:
        raise OSError(0, "the data have changed since they were written") from error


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
            yield from _frame(compressor, [table.view(np.uint8).reshape(len(table), -1).T.flatten()])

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
            data = np.empty(FIXED + SERIAL_BYTES * len(block.keys) + len(block.content), np.uint8)
            text = split_columns(block.data, block.starts, block.serials, data)
            _, bases, qualities = data[:FIXED].view(np.int64).tolist()
            columns = data[:text], data[text:bases], data[bases:qualities], data[qualities:]
            compressors = compressors or _compressors(block.keys, columns[-1])
            frames = groupby(zip(compressors, columns), itemgetter(0))
            yield b"".join(part for used, rows in frames for part in _frame(used, [row[1] for row in rows]))

    def unpack(self, packed: bytes) -> Keyed:
        columns = _decompressed(packed)
        count = int.from_bytes(columns[COUNT:BASES].data, "little")
        words, data = (
            np.empty(3 * count + 1, np.int64),
            padded_buffer(len(columns) - FIXED - SERIAL_BYTES * count),
        )
        block = Keyed(words[:count], words[count : 2 * count], words[2 * count :], data)
        join_columns(columns, *block)
        return block


def _compressors(keys: Int64s, qualities: Bytes) -> list[Any]:
    """One for each column, chosen by a block's sort keys and qualities."""
    matching, huffman = zstd.ZstdCompressor(options=_MATCHING), _huffman_compressor()
    steps, sample = np.diff(keys) >> 1, qualities[:_QUALITY_SAMPLE]
    overlap = 2 * np.count_nonzero(steps < OVERLAP_SHARE * len(qualities) / len(keys)) > len(steps)
    are_uniform = np.bincount(sample, minlength=1).max() >= UNIFORM_SHARE * len(sample)
    return [matching, matching, matching if overlap else huffman, matching if are_uniform else huffman]


@inline
def _text_column(count: int) -> int:
    return FIXED + (NAME + SERIAL_BYTES) * count


@kernel
def split_columns(data: Bytes, starts: Int64s, serials: Int64s, columns: Bytes) -> int:
    """Returns where the second column starts.

    starts: (records + 1,)
    columns: (FIXED + SERIAL_BYTES * records + the records' bytes,)
    """
    count, bases, qualities = len(serials), len(columns), len(columns)
    for number in range(count):
        length = read_int32(data, starts[number] + LENGTH)
        bases, qualities = bases - length - (length + 1 >> 1), qualities - length
    write_int64(columns, COUNT, count)
    write_int64(columns, BASES, bases)
    write_int64(columns, QUALITIES, qualities)
    text = _text_column(count)
    for number in range(count):
        record, fixed = data[starts[number] :], columns[FIXED + number :]
        for byte in range(NAME):
            fixed[byte * count] = record[byte]
        for byte in range(SERIAL_BYTES):
            fixed[(NAME + byte) * count] = serials[number] >> 8 * byte
        text = put_bytes(columns, text, record[NAME : bases_start(record)])
        bases = put_bytes(columns, bases, record[bases_start(record) : qualities_start(record)])
        qualities = put_bytes(columns, qualities, record[qualities_start(record) : tags_start(record)])
        text = put_bytes(columns, text, record[tags_start(record) : size_of(record)])
    return _text_column(count)


@kernel
def join_columns(columns: Bytes, keys: Int64s, serials: Int64s, starts: Int64s, data: Bytes) -> None:
    """Undoes `split_columns`. keys, serials: (records,); starts: (records + 1,)"""
    count = len(keys)
    text, bases, qualities = _text_column(count), read_int64(columns, BASES), read_int64(columns, QUALITIES)
    starts[0] = 0
    for number in range(count):
        record, fixed, serial = data[starts[number] :], columns[FIXED + number :], 0
        for byte in range(NAME):
            record[byte] = fixed[byte * count]
        for byte in range(SERIAL_BYTES):
            serial |= fixed[(NAME + byte) * count] << 8 * byte
        keys[number], serials[number] = sort_key(record), serial
        size, first_base, first_quality, tags = (
            size_of(record),
            bases_start(record),
            qualities_start(record),
            tags_start(record),
        )
        text = _take(record[NAME:first_base], columns, text)
        bases = _take(record[first_base:first_quality], columns, bases)
        qualities = _take(record[first_quality:tags], columns, qualities)
        text = _take(record[tags:size], columns, text)
        starts[number + 1] = starts[number] + size


@inline
def _take(field: Bytes, columns: Bytes, at: int) -> int:
    """Fills the field from columns[at:]. Returns where its bytes end there."""
    return at + put_bytes(field, 0, columns[at : at + len(field)])
