"""The reference as text: for Python, and as an indexed FASTA file for htslib's CRAM."""

import contextlib
import os
import shutil
from pathlib import Path

import numpy as np

from index.bases import LETTER_TO_ASCII, WORD_BASES
from index.errors import SeedmapError
from index.genome import Genome, Reference, fetch
from index.jit import Bytes, kernel
from mapper.finish.workshop import Workshop
from mapper.formats.destination import replacing
from mapper.formats.header import BamHeader

_LINE = 1 << 20


@kernel
def fetch_letters(genome: Genome, contig: int, start: int, end: int, letters: Bytes) -> None:
    fetch(genome, contig, genome.starts[contig] + start, genome.starts[contig] + end, False, letters)


def bases_of(reference: Reference, contig: int, start: int, end: int) -> bytes:
    """In upper case, as far as the interval lies on the contig."""
    starts = reference.genome.starts
    start, end = max(start, 0), min(end, int(starts[contig + 1] - starts[contig]))
    if start >= end:
        return b""
    letters = np.empty(end - start + WORD_BASES, np.uint8)
    fetch_letters(reference.genome, contig, start, end, letters)
    return LETTER_TO_ASCII[letters[: end - start]].tobytes()


def check_contigs(header: BamHeader, name: str, reference: Reference) -> None:
    """Refuses alignments that were made against another reference."""
    numbers, lengths = {contig: number for number, contig in enumerate(reference.names)}, reference.lengths
    md5s = {fields.get("SN"): fields["M5"].lower() for fields in header.fields("@SQ") if "M5" in fields}
    if not header.contigs:
        raise SeedmapError(f"{name} has no contigs in its header, so its reads are not aligned")
    for contig, length in header.contigs:
        number = numbers.get(contig)
        if number is None:
            fault = "is not in the reference"
        elif length != lengths[number]:
            fault = f"has {length:,} bases, but {lengths[number]:,} in the reference"
        elif contig in md5s and md5s[contig] != reference.md5s[16 * number :][:16].tobytes().hex():
            fault = "has other bases (M5) than in the reference"
        else:
            continue
        raise SeedmapError(f"{name} was aligned to another reference: its contig {contig!r} {fault}")


def cram_reference(workshop: Workshop) -> str:
    """The user's FASTA file if htslib can use it, since a CRAM file names its path. Else a clean copy."""
    if workshop.cram_reference is None:
        fasta = workshop.fasta.absolute()
        workshop.cram_reference = str(fasta) if _is_indexed(fasta, workshop) else _write_copy(workshop)
    return workshop.cram_reference


def _is_indexed(fasta: Path, workshop: Workshop) -> bool:
    """Whether it is plain text with a .fai that fits. A missing .fai is made, as samtools would."""
    index, reference = Path(f"{fasta}.fai"), workshop.reference
    with contextlib.suppress(OSError, SeedmapError, ValueError, IndexError):
        if not fasta.is_file() or "##idx##" in str(fasta):
            return False
        with fasta.open("rb") as file:
            if file.read(1) != b">":
                return False
        if not index.exists() and os.access(fasta.parent, os.W_OK):
            link = workshop.link(fasta)
            workshop.run("index the reference", "faidx", link)
            with replacing(index) as partial:
                shutil.copyfile(workshop.folder / f"{link}.fai", partial)
        listed = [(row[0], int(row[1])) for row in map(str.split, index.read_text().splitlines())]
        is_fresh = index.stat().st_mtime >= fasta.stat().st_mtime
        return is_fresh and listed == list(zip(reference.names, reference.lengths.tolist()))
    return False


def _write_copy(workshop: Workshop) -> str:
    path, reference = workshop.new_file(".fa"), workshop.reference
    with path.open("wb") as fasta, Path(f"{path}.fai").open("w") as index:
        for contig, (name, length) in enumerate(zip(reference.names, reference.lengths.tolist())):
            fasta.write(f">{name}\n".encode())
            width = max(min(length, _LINE), 1)
            index.write(f"{name}\t{length}\t{fasta.tell()}\t{width}\t{width + 1}\n")
            for start in range(0, length, _LINE):
                fasta.write(bases_of(reference, contig, start, start + _LINE) + b"\n")
    return path.name
