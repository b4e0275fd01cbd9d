"""Text files read line by line in Python: BED, header lines, and the sequences of `seedmap align`."""

import codecs
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import HEAD_SIZE, Stream

_MAX_LINE = 1 << 26  # a round figure that keeps a file without newlines from filling the memory
_DOS_END = b"\x1a"
_COLUMN_NAMES = (b"chrom", b"chr", b"chromosome", b"contig", b"seqname", b"seqnames")
_FORMATS = {
    b"##fileformat=VCF": "VCF",
    b"##gff-version": "GFF",
    b"@HD\t": "SAM or an interval list",
    b"@SQ\t": "SAM or an interval list",
}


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


def is_heading(line: bytes) -> bool:
    """Whether a line names the columns of a table that starts with a contig."""
    return line.split(None, 1)[0].lower().strip(b'"') in _COLUMN_NAMES and not re.search(rb"\s\d", line)


def refuse_other_format(name: str, line: bytes, kind: str) -> None:
    """Raises if the line shows that its file is not of this kind, such as "BED"."""
    for start, other in _FORMATS.items():
        if other != kind and line.startswith(start):
            raise SeedmapError(f"{name} is {other}, not {kind}")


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
