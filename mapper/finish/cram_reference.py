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
from index.streams import Stream, display_name
from mapper.api.common import log
from mapper.finish.faidx import usable_name
from mapper.finish.reference import bases_of, md5_of
from mapper.finish.workshop import Workshop

_PIECE = 1 << 20

Pieces = Iterable[tuple[int, bytes]]  # a contig's number, and its next characters


def for_reading(workshop: Workshop, only: str | None = None) -> str:
    """The user's file if htslib can use it, or else a clean copy. `only` is the one contig that is read."""
    if workshop.cram_reference is None:
        name = usable_name(workshop.fasta, workshop, only) or _clean_copy(workshop)
        workshop.cram_reference = str(workshop.folder / name)
    return workshop.cram_reference


def options_for_writing(workshop: Workshop) -> list[str]:
    """For samtools. Bases are left to the reference only if samtools can get them back from it, unpacked."""
    version = "cram,version=3.0"  # Picard and GATK read later versions only in their newest releases
    name = usable_name(workshop.fasta, workshop) or _stand_in(workshop)
    if name and str(workshop.folder / name).isprintable():  # htslib puts the path in the header as it is
        return ["-O", version, "--reference", name]
    log.warning(
        f"samtools could not decode CRAM with {display_name(workshop.fasta)} (it needs a plain path, and a "
        "file of titles and even lines of letters), so the CRAM holds all its bases, and is larger"
    )
    return ["-O", f"{version},no_ref=1"]


def _stand_in(workshop: Workshop) -> str | None:
    """For a FASTA file that is compressed, or gone."""
    if not _has_fasta(workshop):
        return None if _inexact_contigs(workshop.reference) else _clean_copy(workshop)
    with Stream(workshop.fasta) as stream:
        if not stream.is_only_compressed:
            return None
        copy = workshop.new_file(".fa")
        with copy.open("wb") as file:
            while piece := stream.read(_PIECE):
                file.write(piece)
    if (name := usable_name(copy, workshop)) is None:
        copy.unlink()
    return name


def _has_fasta(workshop: Workshop) -> bool:
    """An index outlives its FASTA file, and a pipe can be read only once."""
    return str(workshop.fasta) != "-" and os.path.isfile(workshop.fasta)  # noqa: PTH113 (Path's can raise)


def _clean_copy(workshop: Workshop) -> str:
    path, reference = workshop.new_file(".fa"), workshop.reference
    if _has_fasta(workshop):
        _write_indexed(path, reference.names, read_text(workshop.fasta))
        return path.name
    if inexact := _inexact_contigs(reference):
        log.warning(
            f"{display_name(workshop.fasta)} cannot be read again, and only it has the X, U, . or - of "
            f"{reference.names[min(inexact)]}, which CRAM that was written against it needs"
        )
    exact = (contig for contig in range(len(reference.names)) if contig not in inexact)
    _write_indexed(path, reference.names, ((n, piece) for n in exact for piece in _letters(reference, n)))
    return path.name


def _letters(reference: Reference, contig: int) -> Iterator[bytes]:
    start, end = reference.genome.starts[contig : contig + 2]
    return (bases_of(reference, contig, at, at + _PIECE) for at in range(0, end - start, _PIECE))


def _inexact_contigs(reference: Reference) -> set[int]:
    """Those whose text had characters that the index holds as N or T."""
    found = set()
    for contig in range(len(reference.names)):
        digest = hashlib.md5(usedforsecurity=False)
        for piece in _letters(reference, contig):
            digest.update(piece)
        if digest.hexdigest() != md5_of(reference, contig):
            found.add(contig)
    return found


def _write_indexed(path: Path, names: list[str], pieces: Pieces) -> None:
    """Each contig is one line, so that htslib has none to join."""
    with path.open("wb") as fasta, Path(f"{path}.fai").open("w", encoding="utf-8") as index:
        for contig, group in groupby(pieces, itemgetter(0)):
            fasta.write(f">{names[contig]}\n".encode())
            start, length = fasta.tell(), sum(fasta.write(piece) for _, piece in group)
            fasta.write(b"\n")
            index.write(f"{names[contig]}\t{length}\t{start}\t{length}\t{length + 1}\n")
