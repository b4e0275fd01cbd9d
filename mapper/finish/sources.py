"""Opens any file of alignments as BAM: SAM, CRAM and pipes by way of a temporary copy."""

import codecs
import os
import shutil
import sys
from pathlib import Path

from index.errors import SeedmapError
from index.streams import STANDARD_INPUT, Stream, display_name
from mapper.finish.cram_reference import for_reading
from mapper.finish.reference import check_contigs
from mapper.finish.workshop import Workshop
from mapper.formats.bam_file import BamFile, is_bam
from mapper.formats.header import BAM_MAGIC

_CRAM_MAGIC = b"CRAM"
_CRAM_END_SIZE = 38
_READ_BY_HTSLIB = (b"\x1f\x8b", BAM_MAGIC, _CRAM_MAGIC, b"@")  # how such files start; the first is gzip


def as_file(path: Path, workshop: Workshop) -> Path:
    """A file that can be read more than once, and by htslib."""
    name, path = str(path), _on_disk(path, workshop)
    with path.open("rb") as file:
        if os.pread(file.fileno(), 4, 0).startswith(_READ_BY_HTSLIB):
            return path
        with Stream(name, file.fileno()) as stream:
            return _plain_copy(stream, workshop)


def _on_disk(path: Path, workshop: Workshop) -> Path:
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


def _plain_copy(stream: Stream, workshop: Workshop) -> Path:
    """htslib refuses a byte-order mark and UTF-16, and aborts on xz."""
    copy = workshop.new_file("")
    with copy.open("wb") as target:
        target.write(stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8))
        while piece := stream.read(1 << 20):
            target.write(piece)
    return copy


def is_cram(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_CRAM_MAGIC)) == _CRAM_MAGIC


def copy_as_bam(
    path: Path,
    name: str,
    workshop: Workshop,
    *options: str,
    index: Path | None = None,
    contig: str | None = None,
) -> Path:
    """Of what `as_file` gave. `options` are for samtools view, and may select regions of one `contig`."""
    copy, source = workshop.new_file(), [workshop.link(path, name)]
    if index:
        source = ["-M", "-X", *source, workshop.link(index)]
    if is_cram(path):
        _check_cram_end(path, name)
        options += ("--reference", for_reading(workshop, contig if index else None))
    options += ("-1", "-o", copy.name)
    workshop.run(f"read {name} as BAM, CRAM or SAM", "view", "--no-PG", *options, *source)
    return copy


def _check_cram_end(path: Path, name: str) -> None:
    """With threads or an index, htslib does not notice that the last container is missing."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _CRAM_END_SIZE, 0))
        if b"EOF" not in file.read():
            raise SeedmapError(f"{name}: the file is cut short: it lacks CRAM's end marker")


def open_as_bam(path: Path, workshop: Workshop) -> BamFile:
    """It is refused unless its contigs are the reference's."""
    name, path = display_name(str(path)), as_file(path, workshop)
    if not is_bam(path):
        with workshop.progress("Decoding"):
            path = copy_as_bam(path, name, workshop, f"-@{workshop.samtools_threads}")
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
        workshop.run(f"sort {file.name}", "sort", *options, workshop.link(file.path, file.name))
    return BamFile(copy, file.name)
