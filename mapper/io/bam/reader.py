"""Reads a BAM file's records as bytes, in batches, from any offset.

The records are not decoded. `mapper.io.input.bam` decodes a stream of them into reads to be mapped.
"""

import os
import struct
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
from isal import igzip_lib

from mapper.io.bam.layout import NAME, SIZE
from mapper.io.header import BAM_MAGIC, BamHeader, parse_header
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Int64s, inline, kernel
from seedmap_runtime.jit.scalars import read_int32

BATCH_BYTES = 1 << 20
MAX_RECORD_BYTES = 1 << 28
BATCH_PADDING = bytes(128)  # follows a batch, so that kernels can load whole vectors and every string ends
_BLOCK_HEAD = struct.Struct("<4s6x6sH")
_BLOCK_MARKS = b"\x1f\x8b\x08\x04", b"\x06\0BC\x02\0"
_MIN_BLOCK = _BLOCK_HEAD.size + 8
_CORRUPT = -1
_InflateError: Any = igzip_lib.error  # its stub calls it an instance


class Records(Bundle):
    """A batch of whole records."""

    data: Bytes
    starts: Int64s  # (records + 1,)
    offset: int  # of `data` in the decompressed file


def is_bam(path: Path) -> bool:
    """Whether the file starts as BAM does, in the blocks that BamFile reads."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if len(head) < _MIN_BLOCK or _BLOCK_HEAD.unpack_from(head)[:2] != _BLOCK_MARKS:
        return False
    inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
    try:
        return inflater.decompress(head, len(BAM_MAGIC)) == BAM_MAGIC
    except _InflateError:
        return False


class BamFile:
    """Offsets count decompressed bytes. After `read_through`, threads may call `batches` at once."""

    def __init__(self, path: Path, name: str) -> None:
        """`name` is what messages call it."""
        self.path, self.name = path, name
        try:
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise SeedmapError(f"{name}: cannot be opened: {error.strerror}") from error
        self.size = os.fstat(self._file.fileno()).st_size
        # seek points: blocks' offsets on disk, and decompressed
        self._stored, self._plain = array("q", [0]), array("q", [0])
        try:
            self.header, self.first_record = self._read_header()
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def read_through(self, advance: Callable[[float], object]) -> Iterator[Records]:
        """Yields all records. `advance` is called with each further fraction of the file that is read."""
        done = 0.0
        for records in self.batches():
            yield records
            share = self._stored[bisect_right(self._plain, records.offset) - 1] / self.size
            advance(share - done)
            done = share
        advance(1 - done)

    def batches(self, start: int | None = None, end: int = 1 << 62) -> Iterator[Records]:
        """The records between two offsets."""
        offset = self.first_record if start is None else start
        return whole_records(self._pieces(offset, end), self.name, offset)

    def _pieces(self, start: int, end: int = 1 << 62) -> Iterator[list[bytes]]:
        """The decompressed bytes between two offsets, in lists of about BATCH_BYTES."""
        piece, size = [], 0
        for offset, block, length in self._blocks(start) if start < end else ():
            if offset + length > start:
                try:
                    plain = igzip_lib.decompress(block, igzip_lib.DECOMP_GZIP, bufsize=max(length, 1))
                except _InflateError as error:
                    raise SeedmapError(f"{self.name}: the compressed data are corrupt ({error})") from error
                piece.append(plain[max(start - offset, 0) : end - offset])
                size += length
            if offset + length >= end:
                break
            if size >= BATCH_BYTES:
                yield piece
                piece, size = [], 0
        if piece:
            yield piece

    def _blocks(self, start: int) -> Iterator[tuple[int, bytes, int]]:
        """Each block's offset, compressed bytes and plain length, from the seek point before `start`."""
        known = bisect_right(self._plain, start) - 1
        stored, plain, length = self._stored[known], self._plain[known], -1
        head = self._read(stored, _BLOCK_HEAD.size)
        while head:
            if len(head) < _BLOCK_HEAD.size:
                raise SeedmapError(f"{self.name}: the file is cut short")
            *marks, last = _BLOCK_HEAD.unpack(head)
            if tuple(marks) != _BLOCK_MARKS or last + 1 < _MIN_BLOCK:
                raise SeedmapError(f"{self.name}: the compressed data are corrupt at byte {stored:,}")
            data = self._read(stored, last + 1 + _BLOCK_HEAD.size)
            block, head = data[: last + 1], data[last + 1 :]
            length = int.from_bytes(block[-4:], "little")
            if len(block) <= last or length > 1 << 16:
                raise SeedmapError(f"{self.name}: the file is cut short or corrupt at byte {stored:,}")
            if plain >= self._plain[-1] + BATCH_BYTES:
                self._stored.append(stored)
                self._plain.append(plain)
            yield plain, block, length
            stored, plain = stored + len(block), plain + length
        if length:
            raise SeedmapError(f"{self.name}: the file is cut short: it lacks BAM's end marker")

    def _read(self, at: int, size: int) -> bytes:
        try:
            return os.pread(self._file.fileno(), size, at)
        except OSError as error:
            raise SeedmapError(f"{self.name}: cannot be read: {error.strerror}") from error

    def _read_header(self) -> tuple[BamHeader, int]:
        data, at, pieces = bytearray(), 0, self._pieces(0)

        def read(size: int) -> bytes:
            nonlocal at
            while len(data) < at + size and (piece := next(pieces, None)):
                data.extend(b"".join(piece))
            at += size
            return bytes(data[at - size : at])

        return parse_header(read, self.name), at


def whole_records(pieces: Iterable[list[bytes]], name: str, offset: int = 0) -> Iterator[Records]:
    """Yields a batch for each list of bytes. A record that a list cuts is carried into the next batch."""
    left_over = b""
    for piece in pieces:
        data = np.frombuffer(b"".join([left_over, *piece, BATCH_PADDING]), np.uint8)
        size = len(data) - len(BATCH_PADDING)
        starts = np.empty(size // NAME + 1, np.int64)
        count = split_records(data, size, starts)
        if count == _CORRUPT:
            raise SeedmapError(f"{name}: a record's size is corrupt")
        used = int(starts[count])
        if count:
            yield Records(data, starts[: count + 1].copy(), offset)
        offset, left_over = offset + used, data[used:size].tobytes()
    if left_over:
        raise SeedmapError(f"{name}: the last record is cut short")


@kernel
def split_records(data: Bytes, end: int, starts: Int64s) -> int:
    """Notes where each whole record starts, and where the last ends. Returns how many there are."""
    count = at = 0
    while at + NAME <= end:
        size = read_int32(data, at + SIZE) + 4
        if not NAME < size <= MAX_RECORD_BYTES:
            return _CORRUPT
        if at + size > end:
            break
        starts[count] = at
        count, at = count + 1, at + size
    starts[count] = at
    return count


@inline
def record_at(records: Records, number: int) -> Bytes:
    """The bytes from that record's start to the end of the batch."""
    return records.data[records.starts[number] :]
