"""Opens any file of alignments as BAM. SAM, CRAM and pipes are first copied to a temporary file."""

import codecs
import os
import shutil
import sys
from pathlib import Path

from mapper.io.bam.reader import BamFile, is_bam
from mapper.io.header import BAM_MAGIC
from mapper.io.samtools.cram_reference import for_reading
from mapper.io.samtools.reference import check_contigs
from mapper.io.samtools.temp_folder import TempFolder
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import STANDARD_INPUT, Stream, display_name

_CRAM_MAGIC = b"CRAM"
_CRAM_END_SIZE = 38
_READ_BY_HTSLIB = (b"\x1f\x8b", BAM_MAGIC, _CRAM_MAGIC, b"@")  # how such files start; the first is gzip


def as_file(path: Path, temp: TempFolder) -> Path:
    """The path itself, or a temporary copy if the file cannot be read twice, or not by htslib."""
    name, path = str(path), _on_disk(path, temp)
    with path.open("rb") as file:
        if os.pread(file.fileno(), 4, 0).startswith(_READ_BY_HTSLIB):
            return path
        with Stream(name, file.fileno()) as stream:
            return _plain_copy(stream, temp)


def _on_disk(path: Path, temp: TempFolder) -> Path:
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
        copy = temp.new_file("")
        with copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        return copy


def _plain_copy(stream: Stream, temp: TempFolder) -> Path:
    """htslib refuses a byte-order mark and UTF-16, and aborts on xz."""
    copy = temp.new_file("")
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
    temp: TempFolder,
    *options: str,
    index: Path | None = None,
    contig: str | None = None,
) -> Path:
    """Converts a result of `as_file`. `options` are for samtools view, and may select within `contig`."""
    copy, source = temp.new_file(), [temp.link(path, name)]
    if index:
        source = ["-M", "-X", *source, temp.link(index)]
    if is_cram(path):
        _check_cram_end(path, name)
        options += ("--reference", for_reading(temp, contig if index else None))
    options += ("-1", "-o", copy.name)
    temp.run(f"read {name} as BAM, CRAM or SAM", "view", "--no-PG", *options, *source)
    return copy


def _check_cram_end(path: Path, name: str) -> None:
    """With threads or an index, htslib does not notice that the last container is missing."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _CRAM_END_SIZE, 0))
        if b"EOF" not in file.read():
            raise SeedmapError(f"{name}: the file is cut short: it lacks CRAM's end marker")


def open_as_bam(path: Path, temp: TempFolder) -> BamFile:
    """Opens BAM, CRAM or SAM. Raises unless its contigs are the reference's."""
    name, path = display_name(str(path)), as_file(path, temp)
    if not is_bam(path):
        with temp.progress("Decoding"):
            path = copy_as_bam(path, name, temp, f"-@{temp.samtools_threads}")
    file = BamFile(path, name)
    try:
        check_contigs(file.header, name, temp.reference)
    except SeedmapError:
        file.close()
        raise
    return file
