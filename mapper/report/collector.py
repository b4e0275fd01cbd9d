"""Feeds records to the counting kernel, from a file or as they are made."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from index.genome import Reference
from index.text import detect_format
from mapper.io.bam.reader import BATCH_BYTES, whole_records
from mapper.io.header import BamHeader, parse_header, printable
from mapper.io.samtools.decoding import Conversion
from mapper.io.samtools.reference import check_contigs
from mapper.postprocess.duplicates.metrics import MetricsCounter
from mapper.report.amplicons import AmpliconCounter
from mapper.report.counts import Counts
from mapper.report.figures import Figures, figures_of
from mapper.report.records import count_records
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import Stream


class Collector:
    """Counts one file's records. Thread-safe. Without a reference, mismatches come from MD or the CIGAR."""

    def __init__(self, header: BamHeader, name: str, reference: Reference | None = None) -> None:
        if reference is not None:
            check_contigs(header, name, reference)
        self._contigs, self._name, self._lock = header.contigs, name, threading.Lock()
        self._counts = Counts.empty([contig for contig, _ in header.contigs], reference)
        self._libraries, self._amplicons = MetricsCounter(header), AmpliconCounter(header)

    def add(self, pieces: Iterable[bytes]) -> None:
        """Counts uncompressed BAM records, which may be cut into pieces anywhere."""
        for records in whole_records(([piece] for piece in pieces), self._name):
            with self._lock:
                if not count_records(self._counts, records):
                    raise SeedmapError(f"{self._name}: a record is corrupt")
            self._libraries.add(records)
            self._amplicons.add(records)

    def figures(self) -> Figures:
        libraries = {printable(name): row for name, row in self._libraries.by_library().items()}
        others = {"libraries": libraries, "amplicons": self._amplicons.figures()}
        return figures_of(self._counts, self._contigs) | others


def collect_from_file(
    stream: Stream,
    reference: Reference | None,
    cram_reference: Callable[[], str] | None,
    advance: Callable[[float], object],
) -> Figures:
    """The figures of a BAM, CRAM or SAM file. `cram_reference` returns a FASTA path that htslib can use."""

    def pieces(source: Stream) -> Iterator[bytes]:
        shown = 0.0
        for piece in iter(partial(_read, source, BATCH_BYTES), b""):
            yield piece
            share = stream.share_read or 0.0
            advance(share - shown)
            shown = share

    with _as_bam(stream, cram_reference) as source:
        collector = Collector(parse_header(partial(_read, source), stream.name), stream.name, reference)
        collector.add(pieces(source))
    return collector.figures()


def _read(stream: Stream, size: int) -> bytes:
    buffer = np.empty(size, np.uint8)  # not zeroed, so a corrupt, huge size uses no memory
    return buffer[: stream.fill(buffer)].tobytes()


@contextlib.contextmanager
def _as_bam(stream: Stream, cram_reference: Callable[[], str] | None) -> Iterator[Stream]:
    kind = detect_format(stream)
    if kind == "BAM":
        yield stream
        return
    if kind not in ("CRAM", "SAM"):
        raise SeedmapError(f"{stream.name} is {kind}, and a report needs BAM, CRAM or SAM")
    if kind == "CRAM" and cram_reference is None:
        raise SeedmapError(f"{stream.name} is CRAM, which cannot be read without --reference")
    fasta = cram_reference() if kind == "CRAM" and cram_reference else None
    with contextlib.closing(Conversion(stream, kind, fasta)) as conversion:
        try:
            yield conversion.output
        except SeedmapError:
            if conversion.output.is_spent:
                conversion.check()
            raise
        conversion.check()
