"""The FASTA file that htslib is given for CRAM.

CRAM checks the reference by the MD5 of its text, so X, U, . and - must reach htslib as the user wrote them.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from index.fasta import read_text
from index.genome import Reference
from mapper.io.samtools.faidx import usable_name
from mapper.io.samtools.reference import bases_of, md5_of
from mapper.io.samtools.temp_folder import TempFolder
from seedmap_runtime.log import log
from seedmap_runtime.streams import Stream, display_name

_COPY_BYTES = 1 << 20

Pieces = Iterable[tuple[int, bytes]]  # a contig's number, and its next characters


def for_reading(temp: TempFolder, only: str | None = None) -> str:
    """The FASTA path to decode CRAM with: the user's file if htslib can use it, or else a clean copy.

    only: the one contig that will be read, if that is known.
    """
    if temp.cram_reference is None:
        name = usable_name(temp.fasta, temp, only) or _clean_copy(temp)
        temp.cram_reference = str(temp.folder / name)
    return temp.cram_reference


def options_for_writing(temp: TempFolder) -> list[str]:
    """The options with which samtools writes CRAM.

    If samtools could not decode it with the user's reference, once decompressed, the CRAM stores all bases.
    """
    version = "cram,version=3.0"  # Picard and GATK read later versions only in their newest releases
    name = usable_name(temp.fasta, temp) or _substitute_fasta(temp)
    if name and str(temp.folder / name).isprintable():  # htslib puts the path in the header as it is
        return ["-O", version, "--reference", name]
    log.warning(
        f"samtools could not decode CRAM with {display_name(temp.fasta)} (it needs a plain path, and a "
        "file of titles and even lines of letters), so the CRAM holds all its bases, and is larger"
    )
    return ["-O", f"{version},no_ref=1"]


def _substitute_fasta(temp: TempFolder) -> str | None:
    """A temporary FASTA file in place of one that is compressed or missing. None if none would serve."""
    if not _has_fasta(temp):
        return None if _inexact_contigs(temp.reference) else _clean_copy(temp)
    with Stream(temp.fasta) as stream:
        if not stream.is_only_compressed:
            return None
        copy = temp.new_file(".fa")
        with copy.open("wb") as file:
            while piece := stream.read(_COPY_BYTES):
                file.write(piece)
    if (name := usable_name(copy, temp)) is None:
        copy.unlink()
    return name


def _has_fasta(temp: TempFolder) -> bool:
    """Whether the FASTA file can be read again. It may have been deleted since indexing, or be a pipe."""
    return str(temp.fasta) != "-" and os.path.isfile(temp.fasta)  # noqa: PTH113 (Path's can raise)


def _clean_copy(temp: TempFolder) -> str:
    """Writes the reference in the plainest form: from its file if that exists, or else from the index."""
    path, reference = temp.new_file(".fa"), temp.reference
    if _has_fasta(temp):
        _write_indexed(path, reference.names, read_text(temp.fasta))
        return path.name
    if inexact := _inexact_contigs(reference):
        log.warning(
            f"{display_name(temp.fasta)} cannot be read again, and only it has the X, U, . or - of "
            f"{reference.names[min(inexact)]}, which CRAM that was written against it needs"
        )
    exact = (contig for contig in range(len(reference.names)) if contig not in inexact)
    _write_indexed(
        path, reference.names, ((n, piece) for n in exact for piece in _contig_pieces(reference, n))
    )
    return path.name


def _contig_pieces(reference: Reference, contig: int) -> Iterator[bytes]:
    start, end = reference.genome.starts[contig : contig + 2]
    return (bases_of(reference, contig, at, at + _COPY_BYTES) for at in range(0, end - start, _COPY_BYTES))


def _inexact_contigs(reference: Reference) -> set[int]:
    """The contigs that the index cannot restore, since it holds their X, U, . or - as N or T."""
    found = set()
    for contig in range(len(reference.names)):
        digest = hashlib.md5(usedforsecurity=False)
        for piece in _contig_pieces(reference, contig):
            digest.update(piece)
        if digest.hexdigest() != md5_of(reference, contig):
            found.add(contig)
    return found


def _write_indexed(path: Path, names: list[str], pieces: Pieces) -> None:
    """Writes a FASTA file and its .fai. Each contig is one line, so that htslib has no lines to join."""
    with path.open("wb") as fasta, Path(f"{path}.fai").open("w", encoding="utf-8") as index:
        for contig, group in groupby(pieces, itemgetter(0)):
            fasta.write(f">{names[contig]}\n".encode())
            start, length = fasta.tell(), sum(fasta.write(piece) for _, piece in group)
            fasta.write(b"\n")
            index.write(f"{names[contig]}\t{length}\t{start}\t{length}\t{length + 1}\n")
