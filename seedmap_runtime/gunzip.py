"""Inflates gzip: in one thread, BGZF in several, and plain gzip in many.

Only the sequential reader reports faults. The parallel ones hand over to it at anything that they do not
expect, so a file gives the same bytes and the same error with any number of threads.
"""

import contextlib
import io
import struct
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any, cast

import numpy as np
from isal import isal_zlib

from seedmap_runtime.layers import (
    FAULTS,
    PIECE_SIZE,
    READ_SIZE,
    File,
    Generated,
    Layer,
    Peeked,
    Piece,
    pieces_of,
)
from seedmap_runtime.memory import memory_limit
from seedmap_runtime.threads import ordered_map

# rapidgzip took five times ISA-L's CPU time on FASTQ, so with fewer threads it gains little or loses.
MIN_RAPIDGZIP_THREADS = 8
RAPIDGZIP_CHUNK = 1 << 20  # compressed bytes. Its default of 4 MB took 5% less time and 40% more memory.

_BGZF_START, _BGZF_TAG = b"\x1f\x8b\x08\x04", b"BC\2\0"
_BGZF_HEADER = struct.Struct("<4s8x4sH")  # _BGZF_START, _BGZF_TAG, and the block's size less 1
_BGZF_MAX_BLOCK = 1 << 16
_PLAIN_SIZE = struct.Struct("<I")  # a member's last field
_EMPTY_MEMBER = bytes.fromhex("1f8b0800 00000000 00ff 0300 00000000 00000000")

Run = tuple[memoryview, int]  # whole BGZF blocks, and their size when inflated


def is_bgzf(head: bytes) -> bool:
    return head.startswith(_BGZF_START) and head.startswith(_BGZF_TAG, 12)


class _BgzfEndCheck(io.RawIOBase):
    """Raises EOFError if BGZF lacks its empty last block. A file cut between blocks is still valid gzip."""

    def __init__(self, below: Layer) -> None:
        self._below, self._tail = below, b""

    def readinto(self, buffer: Any) -> int:
        count = self._below.readinto(buffer)
        self._tail = (self._tail + buffer[max(count - _BGZF_MAX_BLOCK, 0) : count])[-_BGZF_MAX_BLOCK:]
        if not count and any(self._tail[-4:]) and self._ends_with_block():
            raise EOFError
        return count

    def _ends_with_block(self) -> bool:
        """Whether the data end with a BGZF block. They do not if ordinary gzip was appended."""
        tail, start = self._tail, len(self._tail) - _BGZF_HEADER.size
        while (start := tail.rfind(_BGZF_START, 0, max(start, 0))) >= 0:
            if _BGZF_HEADER.unpack_from(tail, start) == (_BGZF_START, _BGZF_TAG, len(tail) - start - 1):
                return True
        return False


class Gzip:
    """The sequential reader."""

    def __init__(self, below: Peeked) -> None:
        source: Any = _BgzfEndCheck(below) if below.head.startswith(_BGZF_START) else below
        # The reader behind isal's IGzipFile: it inflates straight into our buffer, without the GIL.
        self._reader = isal_zlib._GzipReader(source, READ_SIZE)
        self._fault: Exception | None = None

    def readinto(self, buffer: Any) -> int:
        """After an error, first gives the good bytes before it, and raises on the next call."""
        start = self._reader.tell()
        if not self._fault:
            try:
                return self._reader.readinto(buffer)
            except FAULTS as error:
                self._fault = error
        if self._reader.tell() == start:
            raise self._fault
        return self._reader.tell() - start


def bgzf_pieces(below: Peeked, threads: int) -> Generator[Piece, None, None]:
    """Inflates runs of BGZF blocks side by side."""
    runs = _Runs(_BgzfEndCheck(below))
    with contextlib.closing(ordered_map(_inflate_run, runs, threads)) as pieces:
        for piece in pieces:
            if piece is None:
                break
            runs.unconfirmed.popleft()
            yield piece
    yield from pieces_of(Gzip(Peeked(Generated(runs.rest()))))


class _Runs:
    """Cuts BGZF into runs of blocks, up to the end, a fault, or something that is no block."""

    def __init__(self, below: Layer) -> None:
        self._below, self._uncut = below, memoryview(b"")
        self.unconfirmed: deque[memoryview] = deque()  # the runs whose bytes have not been handed on

    def __iter__(self) -> Iterator[Run]:
        while True:
            end, size = _leading_blocks(self._uncut)
            if end:
                self.unconfirmed.append(self._uncut[:end])
                self._uncut = self._uncut[end:]
                yield self.unconfirmed[-1], size
            elif len(self._uncut) >= _BGZF_MAX_BLOCK or not self._read_on():
                return

    def _read_on(self) -> bool:
        kept = len(self._uncut)
        buffer = np.empty(kept + READ_SIZE, np.uint8).data
        buffer[:kept] = self._uncut
        with contextlib.suppress(*FAULTS):  # the layer below raises it again for `rest`
            self._uncut = buffer[: kept + self._below.readinto(buffer[kept:])]
        return len(self._uncut) > kept

    def rest(self) -> Generator[Piece, None, None]:
        """The gzip data that remain. An empty member comes first, as zeros may only follow a member."""
        yield _EMPTY_MEMBER
        yield from (*self.unconfirmed, self._uncut)
        yield from pieces_of(self._below)


def _leading_blocks(data: memoryview) -> tuple[int, int]:
    """The end of the whole blocks that the data start with, and their size, up to about PIECE_SIZE."""
    at = size = 0
    while at + _BGZF_HEADER.size <= len(data) and size < PIECE_SIZE:
        start, tag, last = _BGZF_HEADER.unpack_from(data, at)
        end = at + last + 1
        if start != _BGZF_START or tag != _BGZF_TAG or last < _BGZF_HEADER.size or end > len(data):
            break
        (plain,) = _PLAIN_SIZE.unpack_from(data, end - _PLAIN_SIZE.size)
        if plain > _BGZF_MAX_BLOCK:
            break
        at, size = end, size + plain
    return at, size


def _inflate_run(run: Run) -> memoryview | None:
    """None if the blocks are corrupt, or do not have the size that they state."""
    blocks, size = run
    buffer = np.empty(size + 1, np.uint8).data  # with a byte to spare, the reader goes on to the last CRC
    with contextlib.suppress(*FAULTS):
        if isal_zlib._GzipReader(cast(Any, blocks)).readinto(buffer) == size:
            return buffer[:size]
    return None


class RapidGzip:
    """Plain gzip in a regular file, which rapidgzip's threads inflate from guessed starts of blocks.

    rapidgzip refuses zeros after a member, and takes most cut files for whole ones. Unless it ends exactly
    where the file does, the sequential reader starts over, and goes on from the last byte that was given.
    """

    def __init__(self, file: File, threads: int) -> None:
        self._file, self._threads, self._given = file, threads, 0
        self._reader: Any = None
        self._sequential: Layer | None = None

    @staticmethod
    def suits(file: File, threads: int) -> bool:
        """Not under a limit on memory, where C++ code may abort the process."""
        return threads >= MIN_RAPIDGZIP_THREADS and file.can_rewind and not memory_limit()

    def close(self) -> None:
        """Its threads must end before the interpreter does."""
        if self._reader:
            self._reader.close()
            self._reader = None

    def readinto(self, buffer: Any) -> int:
        if not self._sequential:
            self._file.stop_if_interrupted()
            with contextlib.suppress(ImportError, OSError, RuntimeError, ValueError):
                if (count := self._read_in_parallel(buffer)) or self._file.consumed == self._file.size:
                    return count
            self.close()
            self._sequential = Generated(self._pieces_after(self._given))
        return self._sequential.readinto(buffer)

    def _read_in_parallel(self, buffer: Any) -> int:
        if not self._reader:
            import rapidgzip

            self._file.rewind()
            self._reader = rapidgzip.RapidgzipFile(
                self._file.fileno(), self._threads, chunk_size=RAPIDGZIP_CHUNK
            )
        count: int = self._reader.readinto(buffer)
        self._file.consumed = self._reader.tell_compressed() // 8
        self._given += count
        return count

    def _pieces_after(self, skipped: int) -> Generator[Piece, None, None]:
        self._file.rewind()
        for piece in pieces_of(Gzip(Peeked(self._file))):
            yield piece[skipped:]
            skipped = max(skipped - len(piece), 0)
