"""The layers that a `Stream` is stacked from. Each offers `readinto`, which gives 0 only at the end."""

import io
import os
import select
import stat
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import repeat
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np
from isal.igzip_lib import IsalError

from seedmap_runtime.threads import ordered_map

# These are round figures, not fitted.
HEAD_SIZE = 1 << 16  # bytes from which a stream's format is detected
READ_SIZE = 1 << 20  # bytes; large enough that Python's cost for each call does not count
PIECE_SIZE = 3 << 20  # bytes that one thread hands to another
_POLL_MILLISECONDS = 50  # how soon a thread that waits on a pipe notices an interruption

FAULTS: tuple[type[Exception], ...] = (EOFError, UnicodeError, OSError, cast(Any, IsalError))

Piece = bytes | memoryview


class Layer(Protocol):
    def readinto(self, buffer: memoryview, /) -> int: ...


def fill(layer: Layer, buffer: memoryview) -> tuple[int, Exception | None]:
    """How many bytes were read, and the fault that came after them."""
    filled = 0
    try:
        while filled < len(buffer) and (count := layer.readinto(buffer[filled:])):
            filled += count
    except FAULTS as error:
        return filled, error
    return filled, None


def read_some(layer: Layer, size: int = READ_SIZE) -> bytes:
    buffer = memoryview(bytearray(size))
    return bytes(buffer[: layer.readinto(buffer)])


class File:
    def __init__(self, path: str | Path, descriptor: int | None) -> None:
        # Without O_NONBLOCK, opening a named pipe would wait for its writer.
        opened = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if descriptor is None else os.dup(descriptor)
        try:
            self._raw = os.fdopen(opened, "rb", buffering=0)
        except OSError:
            os.close(opened)
            raise
        status = os.fstat(opened)
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.can_rewind = self.size is not None and self._raw.tell() == 0
        self.consumed, self.is_spent, self.interrupted = 0, False, threading.Event()
        self._poll = select.poll()
        self._poll.register(opened, select.POLLIN)

    def close(self) -> None:
        self._raw.close()

    def fileno(self) -> int:
        return self._raw.fileno()

    def rewind(self) -> None:
        """For a regular file that was opened at its start."""
        self.consumed = self._raw.seek(0)

    def readinto(self, buffer: Any) -> int:
        while True:
            self.stop_if_interrupted()
            if self.size is not None or self._poll.poll(_POLL_MILLISECONDS):
                count = self._raw.readinto(buffer)
                if count is not None:
                    self.consumed, self.is_spent = self.consumed + count, count == 0
                    return count

    def stop_if_interrupted(self) -> None:
        if self.interrupted.is_set():
            raise InterruptedError(0, "reading was stopped")


class PieceLayer:
    """A layer whose subclass supplies its bytes in pieces of any size."""

    _piece = memoryview(b"")

    def _next_piece(self) -> Piece:
        """Empty at the end."""
        raise NotImplementedError

    def readinto(self, buffer: Any) -> int:
        piece = self._piece or memoryview(self._next_piece())
        count = min(len(buffer), len(piece))
        # numpy copies without the GIL.
        np.frombuffer(buffer, np.uint8, count)[:] = np.frombuffer(piece, np.uint8, count)
        self._piece = piece[count:]
        return count


class Generated(PieceLayer):
    """The pieces that a generator yields. Its fault is raised again by every later read."""

    def __init__(self, pieces: Generator[Piece, None, None]) -> None:
        self._pieces, self._fault = pieces, cast(Exception | None, None)

    def _next_piece(self) -> Piece:
        if self._fault:
            raise self._fault
        try:
            return next(filter(len, self._pieces), b"")
        except FAULTS as error:
            self._fault = error
            raise


def next_piece(layer: Layer) -> tuple[memoryview, Exception | None]:
    """Up to PIECE_SIZE bytes in new memory, and the fault that came after them."""
    buffer = np.empty(PIECE_SIZE, np.uint8).data
    filled, error = fill(layer, buffer)
    return buffer[:filled], error


def pieces_of(layer: Layer, ahead: bool = False) -> Generator[Piece, None, None]:
    """All of a layer's bytes. With `ahead`, another thread reads the next pieces while one is in use."""
    reads = ordered_map(next_piece, repeat(layer), 1) if ahead else (next_piece(one) for one in repeat(layer))
    with closing(reads):
        for piece, error in reads:
            yield piece
            if error:
                raise error
            if len(piece) < PIECE_SIZE:
                return


class Peeked(io.RawIOBase):
    """A layer that reads HEAD_SIZE bytes ahead, as `head`. An error among them is raised when reached."""

    def __init__(self, below: Layer) -> None:
        buffer = memoryview(bytearray(HEAD_SIZE))
        filled, self._fault = fill(below, buffer)
        self._below, self._unread, self.head = below, buffer[:filled], bytes(buffer[:filled])

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            if self._fault:
                raise self._fault
            return self._below.readinto(buffer) if len(self.head) == HEAD_SIZE else 0
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count


class Converted(PieceLayer):
    def __init__(self, below: Layer, convert: Callable[[bytes], bytes]) -> None:
        self._below, self._convert = below, convert

    def _next_piece(self) -> bytes:
        while True:
            data = read_some(self._below)
            if (piece := self._convert(data)) or not data:
                return piece


class Members(PieceLayer):
    """Concatenated compressed members. The standard library's file classes silently drop a damaged one."""

    def __init__(self, below: Layer, start_member: Callable[[], Any], error: type[Exception]) -> None:
        self._below, self._start_member, self._error = below, start_member, error
        self._member: Any = start_member()

    def _next_piece(self) -> bytes:
        while self._member:
            data = b""
            if self._member.eof:
                data = self._member.unused_data.lstrip(b"\0")  # zeros may pad a member
                while not data and (more := read_some(self._below)):
                    data = more.lstrip(b"\0")
                self._member = self._start_member() if data else None
            elif self._member.needs_input and not (data := read_some(self._below, HEAD_SIZE)):
                raise EOFError
            try:
                if self._member and (piece := self._member.decompress(data, READ_SIZE)):
                    return piece
            except self._error as error:
                raise OSError(str(error)) from error
        return b""
