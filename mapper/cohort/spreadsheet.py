"""Reads CSV or TSV in any of the delimiters and encodings that spreadsheet programs write."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from seedmap_runtime.errors import SeedmapError

MAX_SHEET_BYTES = 1 << 26
_DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = {  # UTF-32 comes first, since its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLANK = r"[\s\u200b\ufeff\x1a]+"  # also zero-width spaces, and DOS's end-of-file character
_OUTER_BLANKS = re.compile(rf"\A{_BLANK}|{_BLANK}\Z")


class SheetRow(NamedTuple):
    line: int
    cells: dict[str, str]  # by column


class SheetTable(NamedTuple):
    above: list[SheetRow]  # the lines before the header, read as if they were rows
    rows: list[SheetRow]


def read_table(path: Path, required: Sequence[str], optional: Collection[str]) -> SheetTable:
    """The header is the first line with all `required`. A column that it lacks has empty cells.

    Bytes that are not UTF-8 come as surrogates, so that they matter only in a cell that is used.
    """
    lines = io.StringIO(_read_text(path), newline=None).readlines()
    titles, delimiter, keys = _find_header(lines, path, required)
    for name in (*required, *optional):
        if keys.count(_column_key(name)) > 1:
            raise SeedmapError(f"{path}: the header has the column {name} twice")

    def row(line: int, cells: list[str]) -> SheetRow:
        by_key = dict(zip(keys, cells))
        return SheetRow(line, {name: by_key.get(_column_key(name), "") for name in (*required, *optional)})

    above = [row(at + 1, _cells_of(lines[at], delimiter)) for at in range(titles)]
    rows, least = [], 1 + max(keys.index(_column_key(name)) for name in required)
    for line, cells in _rows(lines[titles + 1 :], titles + 1, delimiter, path):
        if any(cells[len(keys) :]):
            raise SeedmapError(f"{path}, line {line}: the row has more cells than the header has columns")
        if _is_unsplit(cells, least):
            raise SeedmapError(f"{path}, line {line}: the whole row is one cell, unlike the header")
        if any(cells) and list(map(_column_key, cells[: len(keys)])) != keys:  # skip a repeated header
            rows.append(row(line, cells))
    return SheetTable(above, rows)


def _is_unsplit(cells: list[str], least: int) -> bool:
    """Whether a row has another delimiter than the header, and so was read as one cell.

    If the first column is an unused one, such a row would look empty and be dropped without a word.
    """
    if not cells or any(cells[1:]) or cells[0].startswith("#"):
        return False
    return any(len(cells[0].split(delimiter)) >= least for delimiter in _DELIMITERS)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SHEET_BYTES + 1)
    except OSError as error:
        raise SeedmapError(f"{path}: cannot be read: {error.strerror}") from error
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise SeedmapError(f"{path} is a workbook: save the sheet as CSV")
    if len(data) > MAX_SHEET_BYTES:
        raise SeedmapError(f"{path} is too large to be a sample sheet")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding) if encoding else data.decode("utf-8-sig", "surrogateescape")
    except UnicodeDecodeError as error:
        raise SeedmapError(f"{path} is not text, or is cut short: save it as CSV in UTF-8") from error


def _find_header(lines: list[str], path: Path, required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The number of lines above it, its delimiter, and its columns' keys."""
    for number, line in enumerate(lines):
        if all(_column_key(name) in _column_key(line) for name in required):
            for delimiter in _DELIMITERS:
                keys = list(map(_column_key, _cells_of(line, delimiter)))
                if set(map(_column_key, required)) <= set(keys):
                    return number, delimiter, keys
    raise SeedmapError(
        f"{path}: no header has the columns {' and '.join(required)}, between commas, semicolons or tabs"
    )


def _cells_of(line: str, delimiter: str) -> list[str]:
    """Parses one line alone, so that an unclosed quote in a title cannot run on into the header."""
    cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True))
    return [_OUTER_BLANKS.sub("", cell) for cell in cells]


def _rows(lines: list[str], skipped: int, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 0
    try:
        for cells in reader:
            if reader.line_num > first + 1:  # a quote that is never closed would hide the rows below it
                list(csv.reader(lines[first : reader.line_num], reader.dialect, strict=True))
            yield skipped + first + 1, [_OUTER_BLANKS.sub("", cell) for cell in cells]
            first = reader.line_num
    except csv.Error as error:
        raise SeedmapError(f"{path}, line {skipped + first + 1}: is a quote left open? ({error})") from error


def _column_key(name: str) -> str:
    """Ignores letter case and separators, so that "FASTQ 1" matches fastq_1."""
    return re.sub(r"[\s_#-]", "", name.casefold())
