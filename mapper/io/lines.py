"""Text files read line by line in Python: BED, VCF, header lines, and the sequences of `seedmap align`."""

import codecs
import sys
from collections.abc import Iterator
from pathlib import Path

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import HEAD_SIZE, Stream

_MAX_LINE = 1 << 26  # a round figure that keeps a file without newlines from filling the memory
_DOS_END = b"\x1a"


class _LineTooLong(Exception):
    pass


def split_lines(stream: Stream, max_length: int = sys.maxsize, end_mark: bytes = b"") -> Iterator[bytes]:
    """Every line, without its newline or a byte-order mark. `end_mark` is dropped from the stream's end."""
    unended: list[bytes] = []  # the pieces of a line whose newline is still to come
    length = 0
    while piece := stream.read(HEAD_SIZE):
        *lines, rest = piece.split(b"\n")
        if lines:
            lines[0], unended, length = b"".join([*unended, lines[0]]), [], 0
        unended.append(rest)
        length += len(rest)
        if length > max_length:
            raise _LineTooLong
        yield from [line.removeprefix(codecs.BOM_UTF8) for line in lines]
    yield b"".join(unended).removesuffix(end_mark).removeprefix(codecs.BOM_UTF8)


def numbered_lines(path: Path, kind: str) -> Iterator[tuple[int, bytes]]:
    """The lines that are not blank, without their line ends. `kind` completes "is not ..." in a message."""
    with Stream(path) as stream:
        if b"\0" in stream.head()[:1024]:
            raise SeedmapError(f"{stream.name} is not {kind}, which is text")
        number = 0
        try:
            for number, line in enumerate(split_lines(stream, _MAX_LINE, _DOS_END), 1):
                if line and not line.isspace():
                    yield number, line.rstrip(b"\r")
        except _LineTooLong:
            raise SeedmapError(f"{stream.name}: line {number + 1} is too long for {kind}") from None
