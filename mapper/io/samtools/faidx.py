"""Checks that htslib would read a FASTA file as seedmap does.

htslib computes a base's offset from the .fai file, and builds a .fai even for text on which that computation
goes wrong. Some versions also garble . and - when they join lines.
"""

import contextlib
import os
import shutil
from pathlib import Path
from typing import BinaryIO

import numpy as np

from index.genome import Reference
from index.text import A
from mapper.io.destination import replacing
from mapper.io.samtools.temp_folder import TempFolder
from seedmap_runtime.errors import SeedmapError

_SCAN_BYTES = 1 << 22
_MAX_ROW = 8191  # bytes in a line of a .fai file: the limit of htslib's CRAM code


def usable_name(fasta: Path, temp: TempFolder, only: str | None = None) -> str | None:
    """The name to give htslib for an uncompressed FASTA file, or None if htslib would misread it.

    It is the file's own path if possible, since a CRAM header records it. A missing .fai is made, as by
    samtools.
    only: the one contig whose bases matter.
    """
    fasta, index = fasta.absolute(), Path(f"{fasta}.fai")
    if not _starts_with_title(fasta):
        return None
    is_nameable = str(fasta).isprintable() and "##idx##" not in str(fasta) and fasta.suffix != ".fai"
    if is_nameable and _is_fresh(index, fasta) and _fits(fasta, index, temp.reference, only):
        return str(fasta)
    link = temp.link(fasta)
    own_index = temp.folder / f"{link}.fai"
    with contextlib.suppress(SeedmapError):  # faidx refuses lines of uneven length, for example
        temp.run("index the reference", "faidx", link)
    if not _fits(fasta, own_index, temp.reference, only):
        return None
    if is_nameable and not os.path.lexists(index):
        with contextlib.suppress(OSError):
            with replacing(index) as partial:
                shutil.copyfile(own_index, partial)
            return str(fasta)
    return link


def _starts_with_title(fasta: Path) -> bool:
    with contextlib.suppress(OSError):
        if fasta.is_file():
            with fasta.open("rb") as file:
                return file.read(1) == b">"
    return False


def _is_fresh(index: Path, fasta: Path) -> bool:
    with contextlib.suppress(OSError):
        return index.stat().st_mtime >= fasta.stat().st_mtime
    return False


def _fits(fasta: Path, index: Path, reference: Reference, only: str | None) -> bool:
    """Whether the .fai file lists the reference's contigs, and gives the right offsets for their bases."""
    with contextlib.suppress(OSError, ValueError), fasta.open("rb") as file:
        rows = index.read_bytes().splitlines()
        for row, name, length in zip(rows, reference.names, reference.lengths.tolist(), strict=True):
            listed, *numbers = row.split(b"\t")
            count, offset, line_bases, line_bytes = map(int, numbers)
            if len(row) >= _MAX_ROW or (listed, count) != (name.encode(), length):
                return False
            if only in (None, name) and not _holds_letters(file, offset, length, line_bases, line_bytes):
                return False
        return True
    return False


def _holds_letters(file: BinaryIO, offset: int, length: int, line_bases: int, line_bytes: int) -> bool:
    """Whether the file has letters exactly where the .fai puts bases. All other characters sort below A."""
    if not 0 < line_bases <= line_bytes or offset <= 0:
        return False
    file.seek(offset - 1)
    if file.read(1) != b"\n":
        return False
    lines, last = divmod(length - 1, line_bases)
    size = lines * line_bytes + last + 1
    step = _SCAN_BYTES // line_bytes * line_bytes or _SCAN_BYTES
    for start in range(0, size, step):
        is_letter = np.frombuffer(file.read(min(step, size - start)), np.uint8) >= A
        for column in range(line_bases, line_bytes):
            if is_letter[(column - start) % line_bytes :: line_bytes].any():
                return False
        length -= int(np.count_nonzero(is_letter))
    return length == 0
