"""Reads the sequences that `seedmap align` is given: FASTA or FASTQ, of DNA or protein, or a literal.

Why the mapper's parsers are not used: they drop case, and refuse protein and a matrix's own letters.
Their kernel `parse_text` would also add to the first run: it took 6 s of CPU to start numba and compile it.
This parser takes 7 to 11 microseconds for a record of 100 letters, 25 to 40 times as long as that kernel.
"""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from index.text import COMMENT_MARKS, detect_format, quoted
from mapper.io.lines import split_lines
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import STANDARD_INPUT, Stream

_LITERAL = re.compile(r"[A-Za-z*]+")
_BAD_QUALITY_CHARACTER = re.compile(rb"[^!-~]")


class Record(NamedTuple):
    name: str
    letters: str
    qualities: str | None = None


def is_literal(source: str) -> bool:
    """Whether the argument is itself a sequence: only letters, and not the name of a file."""
    return bool(_LITERAL.fullmatch(source)) and not os.path.lexists(source)


def read_records(source: str, role: str, also: str = "") -> Iterator[Record]:
    """A literal is named after its `role`. Sequences may hold letters, * and the characters in `also`."""
    if is_literal(source):
        yield Record(role, source)
        return
    if source != STANDARD_INPUT and not os.path.lexists(source):
        shown = quoted(os.fsencode(source))
        raise SeedmapError(f"the {role} {shown} is neither a file nor a sequence of letters")
    no_letter = re.compile(rb"[^A-Za-z*%s]" % re.escape(also.encode("ascii", "ignore")))
    with Stream(source) as stream:
        kind = detect_format(stream)
        if kind not in ("FASTA", "FASTQ"):
            raise SeedmapError(f"{stream.name} is {kind}, and the {role} must be FASTA or FASTQ")
        parse = _fasta if kind == "FASTA" else _fastq
        lines = filter(None, map(bytes.strip, split_lines(stream)))
        for number, (title, letters, qualities) in enumerate(parse(lines), 1):
            name = next(iter(title[1:].split()), b"")
            if cause := _fault(title, letters, qualities, no_letter):
                stream.check_rest()
                raise SeedmapError(f"{stream.name}: record {number:,} ({quoted(name)}): {cause}")
            yield Record(
                name.decode(errors="backslashreplace") or f"{role}{number}",
                letters.decode(),
                None if kind == "FASTA" else (qualities or b"").decode(),
            )


def _fault(title: bytes, letters: bytes, qualities: bytes | None, no_letter: re.Pattern[bytes]) -> str:
    if qualities is None:
        return "it has no + line of its own" if title.startswith(b"@") else "it does not start with @"
    if found := no_letter.search(letters):
        return f"character {found.start() + 1:,}, {quoted(found[0])}, is not a letter"
    if title.startswith(b"@") and len(qualities) != len(letters):
        return f"it has {len(letters):,} letters and {len(qualities):,} qualities"
    if found := _BAD_QUALITY_CHARACTER.search(qualities):
        return f"{quoted(found[0])} is not a quality"
    return ""


def _fasta(lines: Iterator[bytes]) -> Iterator[tuple[bytes, bytes, bytes | None]]:
    title = next(lines)
    parts: list[bytes] = []
    for line in lines:
        if line.startswith(b">"):
            yield title, b"".join(parts), b""
            title, parts = line, []
        elif line[0] not in COMMENT_MARKS:
            parts += line.split()
    yield title, b"".join(parts), b""


def _fastq(lines: Iterator[bytes]) -> Iterator[tuple[bytes, bytes, bytes | None]]:
    """Lines may be wrapped. A record that breaks off before its qualities has None for them."""
    for title in lines:
        letters, qualities = bytearray(), bytearray()
        while (line := next(lines, b"@"))[:1] not in b"+@":
            letters += line
        is_whole = title.startswith(b"@") and line[:1] == b"+" and title[1:].startswith(line[1:])
        while is_whole and len(qualities) < len(letters) and (line := next(lines, b"")):
            qualities += line
        yield title, bytes(letters), bytes(qualities) if is_whole else None
