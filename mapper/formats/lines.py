"""The lines of a text file that a user names beside the reads, however it was saved."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from index.errors import SeedmapError
from index.streams import Stream

_MAX_LINE = 1 << 26
_PIECE = 1 << 20
_DOS_END = b"\x1a"


def numbered_lines(path: Path, kind: str) -> Iterator[tuple[int, bytes]]:
    """Those that are not blank, without their line ends. `kind` completes "is not ..." in a message."""
    with Stream(path) as stream:
        if b"\0" in stream.head()[:1024]:
            raise SeedmapError(f"{stream.name} is not {kind}, which is text")
        rest, number = b"", 0
        while (piece := stream.read(_PIECE)) or rest:
            *lines, rest = (rest + piece if piece else rest.removesuffix(_DOS_END) + b"\n").split(b"\n")
            if len(rest) > _MAX_LINE:
                raise SeedmapError(f"{stream.name}: line {number + len(lines) + 1} is too long for {kind}")
            for line in lines:
                number, line = number + 1, line.removeprefix(codecs.BOM_UTF8).rstrip(b"\r")
                if line and not line.isspace():
                    yield number, line
