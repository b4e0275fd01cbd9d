"""The records of text files that start with a contig and a position: BED and VCF."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from mapper.io.lines import numbered_lines
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import display_name

_MAX_DIGITS = 18
_COLUMN_NAMES = (b"chrom", b"chr", b"chromosome", b"contig", b"seqname", b"seqnames")
_QUOTED = re.compile(rb'(?<!\S)"([^"\t]*)"(?!\S)')  # a field, as R and spreadsheets may write it
_OTHER_FORMATS = {
    b"##fileformat=VCF": "VCF",
    b"##gff-version": "GFF",
    b"@HD\t": "SAM or an interval list",
    b"@SQ\t": "SAM or an interval list",
}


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
    """With `either_way`, a line may give its end before its start."""
    for number, (name, start, end, rest) in records(path, "BED", 3, contigs):
        if not _is_position(end) or (int(end) < int(start) and not either_way):
            raise malformed(path, number, "BED")
        low, high = sorted((int(start), int(end)))
        yield BedRecord(number, name.decode(errors="replace"), low, high, rest)


def records(
    path: Path, kind: str, columns: int, contigs: Container[str]
) -> Iterator[tuple[int, list[bytes]]]:
    """For each line that is not a comment or a heading: its number, its first fields, and then all the rest.

    contigs: the reference's, as one may be named like a comment.
    """
    for number, line in numbered_lines(path, f"a {kind} file"):
        fields = (_QUOTED.sub(rb"\1", line) if line.startswith(b'"') else line).split(None, columns) or [line]
        is_record = len(fields) >= columns and _is_position(fields[1])
        is_note = fields[0].startswith(b"#") or fields[0] in (b"track", b"browser")
        if is_record and (not is_note or fields[0].decode(errors="replace") in contigs):
            yield number, [*fields, b""][: columns + 1]
            continue
        for start, other in _OTHER_FORMATS.items():
            if other != kind and line.startswith(start):
                raise SeedmapError(f"{display_name(path)} is {other}, not {kind}")
        is_heading = number == 1 and fields[0].lower() in _COLUMN_NAMES and not re.search(rb"\s\d", line)
        if not (is_note or is_heading):
            raise malformed(path, number, kind)


def malformed(path: Path, number: int, kind: str, hint: str = "") -> SeedmapError:
    return SeedmapError(f"{display_name(path)}: line {number} is not a {kind} record{hint}")


def _is_position(field: bytes) -> bool:
    return field.isdigit() and len(field) <= _MAX_DIGITS
