"""The records of a BED file."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from mapper.io.lines import is_heading, numbered_lines, refuse_other_format
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import display_name

_MAX_DIGITS = 18
_QUOTED = re.compile(rb'(?<!\S)"([^"\t]*)"(?!\S)')  # a field, as R and spreadsheets may write it


class BedRecord(NamedTuple):
    line: int
    contig: str
    start: int
    end: int
    rest: bytes  # the further columns

    def further_columns(self) -> list[str]:
        """A name may hold spaces, if tabs part the columns."""
        text = self.rest.decode(errors="replace").strip()
        return [column.strip() for column in text.split("\t")] if "\t" in text else text.split()


def bed_records(path: Path, contigs: Container[str], either_way: bool = False) -> Iterator[BedRecord]:
    """One for each line that is not a comment or a heading.

    contigs: the reference's, as one may be named like a comment.
    either_way: a line may give its end before its start.
    """
    for number, line in numbered_lines(path, "a BED file"):
        fields = (_QUOTED.sub(rb"\1", line) if line.startswith(b'"') else line).split(None, 3) or [line]
        name = fields[0].decode(errors="replace")
        is_note = name.startswith("#") or name in ("track", "browser")
        if len(fields) >= 3 and _is_position(fields[1]) and (not is_note or name in contigs):
            if not _is_position(fields[2]) or (int(fields[2]) < int(fields[1]) and not either_way):
                raise _malformed(path, number)
            start, end = sorted(map(int, fields[1:3]))
            yield BedRecord(number, name, start, end, b"".join(fields[3:]))
            continue
        refuse_other_format(display_name(path), line, "BED")
        if not (is_note or (number == 1 and is_heading(line))):
            raise _malformed(path, number)


def _malformed(path: Path, number: int) -> SeedmapError:
    return SeedmapError(f"{display_name(path)}: line {number} is not a BED record")


def _is_position(field: bytes) -> bool:
    return field.isdigit() and len(field) <= _MAX_DIGITS
