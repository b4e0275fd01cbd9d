"""The sample sheet: which files of reads make up which sample."""

import itertools
import os
import stat
import unicodedata
from pathlib import Path
from typing import NamedTuple

from mapper.cohort.spreadsheet import read_table
from seedmap_runtime.errors import SeedmapError

MAX_NAME_BYTES = 200  # leaves room for suffixes in a file's name
FAULTS_SHOWN = 10


class Lane(NamedTuple):
    name: str  # SAMPLE.LANE is unique within the sheet
    library: str  # empty if the sheet names none
    files: tuple[Path, ...]  # absolute


class Sample(NamedTuple):
    name: str
    lanes: list[Lane]


def read_sheet(path: Path) -> list[Sample]:
    """In the sheet's order. All rows are checked, and one message names their faults."""
    sheet, faults = _Sheet(path.absolute().parent), []
    above, rows = read_table(path, ("sample", "fastq_1"), ("fastq_2", "lane", "library"))
    for line, cells in above:  # refused: sorting a sheet can put rows above its header
        if os.path.isfile(sheet.locate(cells["fastq_1"])):  # noqa: PTH113 (Path.is_file can raise)
            faults.append(f"line {line}: the row of {cells['fastq_1']} is above the header")
    for line, cells in rows:
        is_comment = cells["sample"].startswith("#") and not cells["fastq_1"]
        if any(cells.values()) and not is_comment:
            try:
                sheet.add(line, cells)
            except SeedmapError as fault:
                faults.append(f"line {line}: {fault}")
    if faults:
        more = f"; and {len(faults) - FAULTS_SHOWN} more" if len(faults) > FAULTS_SHOWN else ""
        raise SeedmapError(f"{path}, {'; '.join(faults[:FAULTS_SHOWN])}{more}")
    if not sheet.samples:
        raise SeedmapError(f"{path} lists no samples")
    return list(sheet.samples.values())


class _Sheet:
    def __init__(self, folder: Path) -> None:
        self.samples: dict[str, Sample] = {}  # by name, in lower case
        self._folder = folder
        self._groups: set[str] = set()  # each lane as SAMPLE.LANE
        self._lines: dict[tuple[int, int], int] = {}  # where each file is listed, by device and inode

    def add(self, line: int, cells: dict[str, str]) -> None:
        for column, text in cells.items():
            _check_text(column, text)
        name, lane, library = (unicodedata.normalize("NFC", cells[x]) for x in ("sample", "lane", "library"))
        _check_name(name)
        sample = self.samples.setdefault(name.casefold(), Sample(name, []))
        if sample.name != name:  # a typo, and a case-insensitive file system would give both one output
            raise SeedmapError(f"the samples {sample.name!r} and {name!r} differ only in letter case")
        for other in {known.library for known in sample.lanes} - {library}:
            if other.casefold() == library.casefold():  # duplicates across the two would be missed
                raise SeedmapError(f"the libraries {other!r} and {library!r} differ only in letter case")
        if not cells["fastq_1"]:
            raise SeedmapError(f"the sample {name!r} has no fastq_1")
        files = tuple(self._file(line, cells[column]) for column in ("fastq_1", "fastq_2") if cells[column])
        sample.lanes.append(
            Lane(self._unique_lane_name(name, lane or str(len(sample.lanes) + 1)), library, files)
        )

    def _unique_lane_name(self, sample: str, wanted: str) -> str:
        """Adds .2, .3, ... to a lane's name until its read group ID, SAMPLE.LANE, is unique in the sheet.

        Two flow cells can both have a lane 1, and lane 1.2 of sample a clashes with lane 2 of sample a.1.
        """
        names = itertools.chain([wanted], (f"{wanted}.{number}" for number in itertools.count(2)))
        lane = next(name for name in names if f"{sample}.{name}" not in self._groups)
        self._groups.add(f"{sample}.{lane}")
        return lane

    def locate(self, text: str) -> Path:
        """Also tries the path with Windows' backslashes replaced, and in both Unicode forms, for macOS."""
        others = (unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD"))
        paths = [self._folder / spelling for spelling in (text, *others)]
        return next(filter(os.path.exists, paths), paths[0])

    def _file(self, line: int, text: str) -> Path:
        if "://" in text:
            raise SeedmapError(f"{text} is a URL, and only files can be read")
        path = self.locate(text)
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise SeedmapError(f"{path} is not a file")
            path.open("rb").close()
        except OSError as error:
            raise SeedmapError(f"{path} cannot be opened: {error.strerror}") from error
        identity = status.st_dev, status.st_ino
        if identity in self._lines:
            raise SeedmapError(f"{text} is listed twice: line {self._lines[identity]} has the same file")
        self._lines[identity] = line
        return path


def _check_text(column: str, text: str) -> None:
    kinds = set(map(unicodedata.category, text))
    if "Cs" in kinds:
        raise SeedmapError(f"the {column} {text!a} is not UTF-8: save the sheet as CSV UTF-8")
    if kinds & {"Cc", "Zl", "Zp"}:
        raise SeedmapError(f"the {column} {text!r:.80} holds a tab, a line break or a control character")
    if column in ("lane", "library"):  # only the other columns become file names
        return
    try:
        os.fsencode(text)
    except UnicodeEncodeError as error:
        raise SeedmapError(f"this locale cannot spell the {column} {text!a}: set PYTHONUTF8=1") from error


def _check_name(name: str) -> None:
    """A sample's name must be usable as a file name in the output folder."""
    if not name:
        raise SeedmapError("the row has no sample")
    if name.startswith("#"):
        raise SeedmapError(f"the sample {name!r} starts with #: remove the row, or the #")
    if name.startswith(".") or "/" in name or "\\" in name:
        raise SeedmapError(f"the sample {name!r} cannot name a file: it starts with a dot or holds a slash")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise SeedmapError(f"the sample {name!r:.40}... is longer than {MAX_NAME_BYTES} bytes")
