"""Reads a BAM file's records as bytes, in batches.

The records are not decoded. `mapper.io.input.bam` decodes a stream of them into reads to be mapped.
"""

import contextlib
import os
import struct
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from isal import igzip_lib

from mapper.io.bam.layout import FLAG, NAME, NOT_FIRST_OF_TEMPLATE, SIZE
from mapper.io.header import BAM_MAGIC, BamHeader, parse_header
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Int64s, inline, kernel
from seedmap_runtime.jit.scalars import read_int32
from seedmap_runtime.threads import ordered_map

BATCH_BYTES = 1 << 20
MAX_RECORD_BYTES = 1 << 28
BATCH_PADDING = bytes(128)  # follows a batch, so that kernels can load whole vectors and every string ends
_BLOCK_HEAD = struct.Struct("<4s6x6sH")
_BLOCK_MARKS = b"\x1f\x8b\x08\x04", b"\x06\0BC\x02\0"
_MIN_BLOCK, _MAX_BLOCK = _BLOCK_HEAD.size + 8, 1 << 16
_CORRUPT = -1
_InflateError: Any = igzip_lib.error  # its stub calls it an instance


class Records(Bundle):
    """A batch of whole records."""

    data: Bytes
    starts: Int64s  # (records + 1,)


def padded_buffer(size: int) -> Bytes:
    """Room for `size` bytes of records, followed by BATCH_PADDING."""
    buffer = np.empty(size + len(BATCH_PADDING), np.uint8)
    buffer[size:] = 0
    return buffer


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
    def __init__(self, path: Path, name: str) -> None:
        """`name` is what messages call it."""
        self.path, self.name = path, name
        try:
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise SeedmapError(f"{name}: cannot be opened: {error.strerror}") from error
        self.size = os.fstat(self._file.fileno()).st_size
        try:
            self.header, self._header_size = self._read_header()
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def batches(
        self,
        threads: int = 1,
        advance: Callable[[float], object] = lambda share: None,
        is_grouped: bool = False,
    ) -> Generator[Records, None, None]:
        """All records. `advance` is called with each further fraction of the file that is read.

        is_grouped: as for `whole_records`.
        """
        with contextlib.closing(ordered_map(self._inflate, self._groups(advance), threads)) as pieces:
            yield from whole_records(_without_start(pieces, self._header_size), self.name, is_grouped)

    def _inflate(self, blocks: list[bytes]) -> list[bytes]:
        try:
            return [
                igzip_lib.decompress(block, igzip_lib.DECOMP_GZIP, bufsize=_MAX_BLOCK) for block in blocks
            ]
        except _InflateError as error:
            raise SeedmapError(f"{self.name}: the compressed data are corrupt ({error})") from error

    def _groups(self, advance: Callable[[float], object]) -> Iterator[list[bytes]]:
        """The blocks, in lists that hold about BATCH_BYTES."""
        group, size = [], 0
        for block, length in self._blocks():
            group.append(block)
            if (size := size + length) >= BATCH_BYTES:
                yield group
                advance(sum(map(len, group)) / self.size)
                group, size = [], 0
        yield group
        advance(sum(map(len, group)) / self.size)

    def _blocks(self) -> Iterator[tuple[bytes, int]]:
        """Each block's compressed bytes and plain length."""
        stored, length = 0, -1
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
            if len(block) <= last or length > _MAX_BLOCK:
                raise SeedmapError(f"{self.name}: the file is cut short or corrupt at byte {stored:,}")
            yield block, length
            stored += len(block)
        if length:
            raise SeedmapError(f"{self.name}: the file is cut short: it lacks BAM's end marker")

    def _read(self, at: int, size: int) -> bytes:
        try:
            return os.pread(self._file.fileno(), size, at)
        except OSError as error:
            raise SeedmapError(f"{self.name}: cannot be read: {error.strerror}") from error

    def _read_header(self) -> tuple[BamHeader, int]:
        data, at, pieces = bytearray(), 0, (self._inflate([block]) for block, _ in self._blocks())

        def read(size: int) -> bytes:
            nonlocal at
            while len(data) < at + size and (piece := next(pieces, None)):
                data.extend(b"".join(piece))
            at += size
            return bytes(data[at - size : at])

        return parse_header(read, self.name), at


def _without_start(pieces: Iterable[list[bytes]], size: int) -> Iterator[list[bytes]]:
    for piece in pieces:
        if size:
            whole = b"".join(piece)
            piece, size = [whole[size:]], max(size - len(whole), 0)
        yield piece


def whole_records(
    pieces: Iterable[Sequence[bytes | memoryview]], name: str, is_grouped: bool = False
) -> Iterator[Records]:
    """Yields a batch for each list of bytes. A record that a list cuts is carried into the next batch.

    is_grouped: the records are seedmap's unsorted output, and no batch is to cut a template.
    """
    left_over = b""
    for piece in pieces:
        # numpy copies without the GIL
        data = np.concatenate([np.frombuffer(part, np.uint8) for part in (left_over, *piece, BATCH_PADDING)])
        size = len(data) - len(BATCH_PADDING)
        starts = np.empty(size // NAME + 1, np.int64)
        count = split_records(data, size, starts)
        if count == _CORRUPT:
            raise SeedmapError(f"{name}: a record's size is corrupt")
        if is_grouped:
            count = _last_template(data, starts[:count])
        if count:
            yield Records(data, starts[: count + 1].copy())
        left_over = data[starts[count] : size].tobytes()
    if is_grouped:
        yield from whole_records([[left_over]], name)
    elif left_over:
        raise SeedmapError(f"{name}: the last record is cut short")


def records_in_place(view: memoryview) -> Records:
    """Whole records at the start of a writable array. They stay there if the array has room for padding."""
    data, size = np.asarray(view.obj), len(view)
    if len(data) < size + len(BATCH_PADDING):
        data = np.concatenate([data[:size], np.empty(len(BATCH_PADDING), np.uint8)])
    data, starts = data[: size + len(BATCH_PADDING)], np.empty(size // NAME + 1, np.int64)
    data[size:] = 0
    return Records(data, starts[: split_records(data, size, starts) + 1].copy())


def _last_template(data: Bytes, starts: Int64s) -> int:
    """The number of the record with which the last template starts."""
    for number in range(len(starts) - 1, 0, -1):
        if not struct.unpack_from("<H", data.data, starts[number] + FLAG)[0] & NOT_FIRST_OF_TEMPLATE:
            return number
    return 0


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
