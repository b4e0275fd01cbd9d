"""Opens any file of alignments as BAM: SAM, CRAM and pipes by way of a temporary copy."""

import os
import shutil
import sys
from pathlib import Path

from index.errors import SeedmapError
from index.streams import STANDARD_INPUT, display_name
from mapper.finish.reference import check_contigs, cram_reference
from mapper.finish.workshop import Workshop
from mapper.formats.bam_file import BamFile, is_bam

_CRAM_END_SIZE = 38


def as_file(path: Path, workshop: Workshop) -> Path:
    """A file that can be read more than once."""
    name, is_standard = display_name(str(path)), str(path) == STANDARD_INPUT
    try:
        source = open(os.dup(sys.stdin.fileno()) if is_standard else path, "rb")  # noqa: PTH123, SIM115
    except OSError as error:
        raise SeedmapError(f"{name}: cannot be opened: {error.strerror}") from error
    with source:
        if not source.peek(1):
            raise SeedmapError(f"{name} is empty, and so is no BAM, CRAM or SAM file")
        if not is_standard and path.is_file():
            return path
        copy = workshop.new_file("")
        with copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        return copy


def decoding_options(path: Path, name: str, workshop: Workshop) -> list[str]:
    with path.open("rb") as file:
        if file.read(4) != b"CRAM":
            return []
        # With threads or an index, htslib does not notice that the last container is missing.
        file.seek(max(path.stat().st_size - _CRAM_END_SIZE, 0))
        if b"EOF" not in file.read():
            raise SeedmapError(f"{name}: the file is cut short: it lacks CRAM's end marker")
    return ["--reference", cram_reference(workshop)]


def open_as_bam(path: Path, workshop: Workshop) -> BamFile:
    """It is refused unless its contigs are the reference's."""
    name, path = display_name(str(path)), as_file(path, workshop)
    if not is_bam(path):
        source, path = path, workshop.new_file()
        options = [
            *decoding_options(source, name, workshop),
            "-1",
            "-@",
            str(workshop.threads),
            "-o",
            path.name,
        ]
        with workshop.progress("Decoding"):
            workshop.run(
                f"read {name} as BAM, CRAM or SAM", "view", "--no-PG", *options, workshop.link(source)
            )
    file = BamFile(path, name)
    try:
        check_contigs(file.header, name, workshop.reference)
    except SeedmapError:
        file.close()
        raise
    return file


def sorted_copy(file: BamFile, workshop: Workshop) -> BamFile:
    copy = workshop.new_file()
    options = ["--no-PG", *workshop.sort_options(), "-l", "1", "-o", copy.name]
    with workshop.progress("Sorting"):
        workshop.run(f"sort {file.name}", "sort", *options, workshop.link(file.path))
    return BamFile(copy, file.name)
