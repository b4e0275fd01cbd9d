"""Reads a file, a pipe or standard input. Compression and encoding are detected by content, and undone.

A stream is a stack of the layers in `layers` and `gunzip`.
"""

import codecs
import contextlib
import os
import sys
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, Self

import numpy as np

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.gunzip import Gzip, RapidGzip, bgzf_pieces, is_bgzf
from seedmap_runtime.layers import HEAD_SIZE as HEAD_SIZE
from seedmap_runtime.layers import (
    READ_SIZE,
    Converted,
    File,
    Generated,
    Layer,
    Members,
    Peeked,
    Piece,
    fill,
    pieces_of,
)
from seedmap_runtime.memory import is_shortage

STANDARD_INPUT = "-"
_MAX_LAYERS = 3  # of compression within compression; a round figure


class StreamError(SeedmapError):
    """A failed read. `filled` good bytes came before it, from which a parser can name the last record."""

    def __init__(self, name: str, cause: str, filled: int = 0) -> None:
        super().__init__(name, cause, filled)
        self.name, self.cause, self.filled = name, cause, filled

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


def display_name(path: str | Path) -> str:
    """A path as messages spell it: on one line."""
    name = "standard input" if path == STANDARD_INPUT else os.fspath(path)
    return name if name.isprintable() and name else ascii(name)


class Stream:
    """The plain bytes of one input. Opening never waits, and `interrupt` ends a wait in another thread.

    `helpers` is how many other threads may decompress. Set it before the first read.
    """

    def __init__(self, path: str | Path, descriptor: int | None = None) -> None:
        """With a `descriptor`, a duplicate of it is read, and `path` only names it."""
        self.name = display_name(path)
        try:
            self._file = File(path, 0 if path == STANDARD_INPUT and descriptor is None else descriptor)
        except (OSError, ValueError) as error:
            raise StreamError(self.name, f"cannot be opened: {getattr(error, 'strerror', error)}") from error
        self._top: Peeked | None = None
        self._compression, self._is_recoded = "", False
        self.helpers, self._helping = 0, contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self.interrupt()
        with contextlib.closing(self._file):
            self._helping.close()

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
        filled, error = fill(self._top, memoryview(buffer))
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
            scratch = bytearray(READ_SIZE)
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

    def _stack(self) -> Peeked:
        top = Peeked(self._file)
        for depth in range(_MAX_LAYERS):
            found = next((entry for entry in _COMPRESSIONS if top.head.startswith(entry[1])), None)
            if not found:
                break
            self._compression, _, layer = found
            top = Peeked(self._with_helpers(layer, top) if self.helpers and not depth else layer(top))
        unpacked = top
        if encoding := next((name for mark, name in _WIDE_ENCODINGS if top.head.startswith(mark)), None):
            decode = codecs.getincrementaldecoder(encoding)().decode
            top = Peeked(Converted(top, lambda data: decode(data, not data).encode()))
        if _ends_lines_with_return(top.head):
            top = Peeked(Converted(top, lambda data: data.replace(b"\r", b"\n")))
        self._is_recoded = top is not unpacked
        return top

    def _with_helpers(self, layer: Callable[[Peeked], Layer], raw: Peeked) -> Layer:
        """The outermost decompression, in other threads."""
        pieces: Generator[Piece, None, None]
        if is_bgzf(raw.head):
            pieces = bgzf_pieces(raw, self.helpers)
        elif layer is Gzip and RapidGzip.suits(self._file, self.helpers):
            return self._helping.enter_context(contextlib.closing(RapidGzip(self._file, self.helpers)))
        else:
            pieces = pieces_of(layer(raw), ahead=True)
        self._helping.callback(pieces.close)
        return Generated(pieces)


def _ends_lines_with_return(head: bytes) -> bool:
    return b"\r" in head[:-1] and b"\n" not in head[:-1] and not head.startswith((b"BAM\1", b"CRAM"))


def _bzip2(below: Peeked) -> Layer:
    import bz2

    return Members(below, bz2.BZ2Decompressor, OSError)


def _xz(below: Peeked) -> Layer:
    import lzma

    return Members(below, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError)


def _zstd(below: Peeked) -> Layer:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    window = zstd.DecompressionParameter.window_log_max
    options: dict[int, int] = {window: window.bounds()[1]}  # for files made with --long
    return Members(below, lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError)


_COMPRESSIONS: list[tuple[str, tuple[bytes, ...], Callable[[Peeked], Layer]]] = [
    ("gzip", (b"\x1f\x8b",), Gzip),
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
