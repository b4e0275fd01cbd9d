"""Reads a file, a pipe or standard input. Compression and encoding are detected by content, and undone.

A stream is a stack of layers. Each offers `readinto`, which gives 0 only at the end.
"""

import codecs
import io
import os
import select
import stat
import struct
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, Self, cast

import numpy as np
from isal import isal_zlib
from isal.igzip_lib import IsalError

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.memory import is_shortage

STANDARD_INPUT = "-"
# These four are round figures, not fitted.
HEAD_SIZE = 1 << 16  # bytes from which a stream's format is detected
_READ_SIZE = 1 << 19  # bytes; large enough that Python's cost for each call does not count
_MAX_LAYERS = 3  # of compression within compression
_POLL_MILLISECONDS = 50  # how soon a thread that waits on a pipe notices `interrupt`

_BGZF_START = b"\x1f\x8b\x08\x04"
_BGZF_FIELD = struct.Struct("<12x4sH")  # a block's extra field: its tag and size, and the block's size less 1
_BGZF_MAX_BLOCK = 1 << 16
_FAULTS: tuple[type[Exception], ...] = (EOFError, UnicodeError, OSError, cast(Any, IsalError))


class StreamError(SeedmapError):
    """A failed read. `filled` good bytes came before it, from which a parser can name the last record."""

    def __init__(self, name: str, cause: str, filled: int = 0) -> None:
        super().__init__(name, cause, filled)
        self.name, self.cause, self.filled = name, cause, filled

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


class _Layer(Protocol):
    def readinto(self, buffer: memoryview, /) -> int: ...


def display_name(path: str | Path) -> str:
    """A path as messages spell it: on one line."""
    name = "standard input" if path == STANDARD_INPUT else os.fspath(path)
    return name if name.isprintable() and name else ascii(name)


class Stream:
    """The plain bytes of one input. Opening never waits, and `interrupt` ends a wait in another thread."""

    def __init__(self, path: str | Path, descriptor: int | None = None) -> None:
        """With a `descriptor`, a duplicate of it is read, and `path` only names it."""
        self.name = display_name(path)
        try:
            self._file = _File(path, 0 if path == STANDARD_INPUT and descriptor is None else descriptor)
        except (OSError, ValueError) as error:
            raise StreamError(self.name, f"cannot be opened: {getattr(error, 'strerror', error)}") from error
        self._top: _Peeked | None = None
        self._compression, self._is_recoded = "", False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def interrupt(self) -> None:
        self._file.interrupted.set()

    @property
    def is_pipe(self) -> bool:
        return self._file.size is None

    @property
    def is_spent(self) -> bool:
        """Whether the underlying file has reached its end. Buffered bytes may remain to be read."""
        return self._file.is_spent

    @property
    def is_only_compressed(self) -> bool:
        """Whether it is compressed, and neither its encoding nor its line ends had to be converted."""
        self.head()
        return bool(self._compression) and not self._is_recoded

    @property
    def share_read(self) -> float | None:
        size = self._file.size
        return None if size is None else min(self._file.consumed / size, 1.0) if size else 1.0

    def head(self) -> bytes:
        """The first HEAD_SIZE bytes, or all if there are fewer. They are not consumed."""
        self._top = self._top or self._stack()
        return self._top.head

    def read(self, size: int) -> bytes:
        """Gives fewer than `size` bytes only at the end."""
        buffer = np.empty(size, np.uint8)  # not zeroed, so a huge size from a corrupt file takes no memory
        return buffer[: self.fill(buffer)].tobytes()

    def fill(self, buffer: Any) -> int:
        """Reads until the buffer is full or the stream ends, and gives the count."""
        self.head()
        assert self._top
        filled, error = _fill(self._top, memoryview(buffer))
        if is_shortage(error):
            raise MemoryError from error
        if error:
            raise self._explained(error, filled) from error
        return filled

    def check_rest(self, limit: int = 1 << 26) -> None:
        """Reads up to `limit` more bytes of a compressed file, and raises if they are corrupt.

        Parsers call this before they report bad text, whose real cause may be damaged compressed data.
        """
        if self._compression and not self.is_pipe:
            scratch = bytearray(_READ_SIZE)
            while limit > 0 and self.fill(scratch):
                limit -= len(scratch)

    def _explained(self, error: Exception, filled: int) -> StreamError:
        if isinstance(error, EOFError):
            cause = f"the {self._compression} data are cut short"
        elif isinstance(error, UnicodeError):
            cause = "the UTF-16 or UTF-32 text is cut or corrupt"
        elif reason := getattr(error, "strerror", None):
            cause = f"cannot be read: {reason}"
        else:
            cause = f"the {self._compression} data are corrupt ({error})"
        return StreamError(self.name, cause, filled)

    def _stack(self) -> "_Peeked":
        top = _Peeked(self._file)
        for _ in range(_MAX_LAYERS):
            found = next((entry for entry in _COMPRESSIONS if top.head.startswith(entry[1])), None)
            if not found:
                break
            self._compression, _, layer = found
            top = _Peeked(layer(top))
        unpacked = top
        if encoding := next((name for mark, name in _WIDE_ENCODINGS if top.head.startswith(mark)), None):
            decode = codecs.getincrementaldecoder(encoding)().decode
            top = _Peeked(_Converted(top, lambda data: decode(data, not data).encode()))
        if _ends_lines_with_return(top.head):
            top = _Peeked(_Converted(top, lambda data: data.replace(b"\r", b"\n")))
        self._is_recoded = top is not unpacked
        return top


def _ends_lines_with_return(head: bytes) -> bool:
    return b"\r" in head[:-1] and b"\n" not in head[:-1] and not head.startswith((b"BAM\1", b"CRAM"))


def _fill(layer: _Layer, buffer: memoryview) -> tuple[int, Exception | None]:
    """How many bytes were read, and the fault that came after them."""
    filled = 0
    try:
        while filled < len(buffer) and (count := layer.readinto(buffer[filled:])):
            filled += count
    except _FAULTS as error:
        return filled, error
    return filled, None


def _read(layer: _Layer, size: int = _READ_SIZE) -> bytes:
    buffer = memoryview(bytearray(size))
    return bytes(buffer[: layer.readinto(buffer)])


class _File:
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
        self.consumed, self.is_spent, self.interrupted = 0, False, threading.Event()
        self._poll = select.poll()
        self._poll.register(opened, select.POLLIN)

    def close(self) -> None:
        self._raw.close()

    def readinto(self, buffer: Any) -> int:
        while not self.interrupted.is_set():
            if self.size is not None or self._poll.poll(_POLL_MILLISECONDS):
                count = self._raw.readinto(buffer)
                if count is not None:
                    self.consumed, self.is_spent = self.consumed + count, count == 0
                    return count
        raise InterruptedError(0, "reading was stopped")


class _PieceLayer:
    """A layer whose subclass supplies its bytes in pieces of any size."""

    _piece = memoryview(b"")

    def _next_piece(self) -> bytes:
        """Empty at the end."""
        raise NotImplementedError

    def readinto(self, buffer: Any) -> int:
        piece = self._piece or memoryview(self._next_piece())
        count = min(len(buffer), len(piece))
        buffer[:count], self._piece = piece[:count], piece[count:]
        return count


class _Peeked(io.RawIOBase):
    """A layer that reads HEAD_SIZE bytes ahead, as `head`. An error among them is raised when reached."""

    def __init__(self, below: _Layer) -> None:
        buffer = memoryview(bytearray(HEAD_SIZE))
        filled, self._fault = _fill(below, buffer)
        self._below, self._unread, self.head = below, buffer[:filled], bytes(buffer[:filled])

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            if self._fault:
                raise self._fault
            return self._below.readinto(buffer) if len(self.head) == HEAD_SIZE else 0
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count


class _Converted(_PieceLayer):
    def __init__(self, below: _Layer, convert: Callable[[bytes], bytes]) -> None:
        self._below, self._convert = below, convert

    def _next_piece(self) -> bytes:
        while True:
            data = _read(self._below)
            if (piece := self._convert(data)) or not data:
                return piece


class _Members(_PieceLayer):
    """Concatenated compressed members. The standard library's file classes silently drop a damaged one."""

    def __init__(self, below: _Layer, start_member: Callable[[], Any], error: type[Exception]) -> None:
        self._below, self._start_member, self._error = below, start_member, error
        self._member: Any = start_member()

    def _next_piece(self) -> bytes:
        while self._member:
            data = b""
            if self._member.eof:
                data = self._member.unused_data.lstrip(b"\0")  # zeros may pad a member
                while not data and (more := _read(self._below)):
                    data = more.lstrip(b"\0")
                self._member = self._start_member() if data else None
            elif self._member.needs_input and not (data := _read(self._below, HEAD_SIZE)):
                raise EOFError
            try:
                if self._member and (piece := self._member.decompress(data, _READ_SIZE)):
                    return piece
            except self._error as error:
                raise OSError(str(error)) from error
        return b""


class _BgzfEndCheck(io.RawIOBase):
    """Raises EOFError if BGZF lacks its empty last block. A file cut between blocks is still valid gzip."""

    def __init__(self, below: _Layer) -> None:
        self._below, self._tail = below, b""

    def readinto(self, buffer: Any) -> int:
        count = self._below.readinto(buffer)
        self._tail = (self._tail + buffer[max(count - _BGZF_MAX_BLOCK, 0) : count])[-_BGZF_MAX_BLOCK:]
        if not count and any(self._tail[-4:]) and self._ends_with_block():
            raise EOFError
        return count

    def _ends_with_block(self) -> bool:
        """Whether the data end with a BGZF block. They do not if ordinary gzip was appended."""
        tail, start = self._tail, len(self._tail) - _BGZF_FIELD.size
        while (start := tail.rfind(_BGZF_START, 0, max(start, 0))) >= 0:
            if _BGZF_FIELD.unpack_from(tail, start) == (b"BC\2\0", len(tail) - start - 1):
                return True
        return False


class _Gzip:
    def __init__(self, below: _Peeked) -> None:
        source: Any = _BgzfEndCheck(below) if below.head.startswith(_BGZF_START) else below
        # The reader behind isal's IGzipFile: it inflates straight into our buffer, without the GIL.
        self._reader = isal_zlib._GzipReader(source, _READ_SIZE)
        self._fault: Exception | None = None

    def readinto(self, buffer: Any) -> int:
        """After an error, first gives the good bytes before it, and raises on the next call."""
        start = self._reader.tell()
        if not self._fault:
            try:
                return self._reader.readinto(buffer)
            except _FAULTS as error:
                self._fault = error
        if self._reader.tell() == start:
            raise self._fault
        return self._reader.tell() - start


def _bzip2(below: _Peeked) -> _Layer:
    import bz2

    return _Members(below, bz2.BZ2Decompressor, OSError)


def _xz(below: _Peeked) -> _Layer:
    import lzma

    return _Members(below, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError)


def _zstd(below: _Peeked) -> _Layer:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    window = zstd.DecompressionParameter.window_log_max
    options: dict[int, int] = {window: window.bounds()[1]}  # for files made with --long
    return _Members(below, lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError)


_COMPRESSIONS: list[tuple[str, tuple[bytes, ...], Callable[[_Peeked], _Layer]]] = [
    ("gzip", (b"\x1f\x8b",), _Gzip),
    ("bzip2", (b"BZh",), _bzip2),
    ("xz", (b"\xfd7zXZ\0",), _xz),
    # A zstd file may start with a skippable frame, as pzstd's do.
    ("zstd", (b"\x28\xb5\x2f\xfd", *(bytes([0x50 + n]) + b"\x2a\x4d\x18" for n in range(16))), _zstd),
]
_WIDE_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
