"""The reference as text, and whether alignments were made against it."""

import numpy as np

from index.bases import BASE_TO_ASCII, WORD_BASES
from index.genome import Genome, Reference, fetch
from mapper.io.header import BamHeader
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes, kernel


@kernel
def fetch_bases(genome: Genome, contig: int, start: int, end: int, bases: Bytes) -> None:
    fetch(genome, contig, genome.starts[contig] + start, genome.starts[contig] + end, False, bases)


def bases_of(reference: Reference, contig: int, start: int, end: int) -> bytes:
    """In upper case, as far as the interval lies on the contig."""
    starts = reference.genome.starts
    start, end = max(start, 0), min(end, int(starts[contig + 1] - starts[contig]))
    if start >= end:
        return b""
    bases = np.empty(end - start + WORD_BASES, np.uint8)
    fetch_bases(reference.genome, contig, start, end, bases)
    return BASE_TO_ASCII[bases[: end - start]].tobytes()


def md5_of(reference: Reference, contig: int) -> str:
    return reference.md5s[16 * contig :][:16].tobytes().hex()


def check_contigs(header: BamHeader, name: str, reference: Reference) -> None:
    """Refuses alignments that were made against another reference."""
    numbers, lengths = {contig: number for number, contig in enumerate(reference.names)}, reference.lengths
    md5s = header.md5s()
    if not header.contigs:
        raise SeedmapError(f"{name} has no contigs in its header, so its reads are not aligned")
    for contig, length in header.contigs:
        number = numbers.get(contig)
        if number is None:
            fault = "is not in the reference"
        elif length != lengths[number]:
            fault = f"has {length:,} bases, but {lengths[number]:,} in the reference"
        elif contig in md5s and md5s[contig] != md5_of(reference, number):
            fault = "has other bases (M5) than in the reference"
        else:
            continue
        raise SeedmapError(f"{name} was aligned to another reference: its contig {contig!r} {fault}")


def check_cram_md5s(md5s: dict[str, str], name: str, reference: Reference) -> None:
    """htslib does not check a slice that spans contigs, and would give its reads the wrong bases."""
    for number, contig in enumerate(reference.names):
        if contig in md5s and md5s[contig] != md5_of(reference, number):
            raise SeedmapError(
                f"{name} was written against another reference: its contig {contig!r} has other bases (M5); "
                "pipe in `samtools view -u -T old.fa`"
            )
