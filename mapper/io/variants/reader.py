"""Streams the alleles of one VCF or BCF file, a window of text at a time."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from index.genome import Reference
from index.text import Window
from mapper.io.lines import is_heading, refuse_other_format
from mapper.io.samtools.decoding import Conversion
from mapper.io.variants import records
from mapper.io.variants.records import ABSENT, Alleles, Parsing, parse_records
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes
from seedmap_runtime.streams import Stream, StreamError

WINDOW_SIZE = 1 << 20  # it grows to hold the longest line
MAX_LINE = 1 << 29  # a round figure: enough for an allele of a whole chromosome arm
FIXED_COLUMNS = 9
_FAULTS = {
    records.NOT_RECORD: "is not a VCF record",
    records.NO_ALLELES: "is not a VCF record: it has no REF and ALT{hint}",
    records.BAD_GENOTYPES: "has a genotype that is malformed, or names an allele that ALT lacks",
    records.BAD_SAMPLE_COUNT: "has not as many genotypes as the header has samples; is the file cut short?",
}


class Batch(NamedTuple):
    """Valid until the next one is read."""

    alleles: Alleles
    pool: Bytes
    text: Bytes
    share_read: float  # of the file, so far

    def columns_of(self, number: int) -> list[bytes]:
        """CHROM, POS, ID, REF and ALT of an allele's record."""
        return self.text[self.alleles["line"][number] :].tobytes().split(None, 5)[:5]


class VariantFile:
    def __init__(self, path: Path, reference: Reference, reads_genotypes: bool, bed_hint: str = "") -> None:
        """`bed_hint` is added to the refusal of what looks like a BED file."""
        self.samples = 0
        self.absent_contigs: dict[
            str, None
        ] = {}  # those that the reference lacks, in the order of their records
        self._path, self._bed_hint = path, bed_hint
        self._numbers = {name.encode(): number for number, name in enumerate(reference.names)}
        self._window = Window.of_size(WINDOW_SIZE)
        self._parsing = Parsing.allocate(reference.genome, WINDOW_SIZE, reads_genotypes)

    def batches(self) -> Iterator[Batch]:
        with contextlib.ExitStack() as stack:
            source = stream = stack.enter_context(Stream(self._path))
            conversion = None
            if source.head().startswith(b"BCF\2"):
                conversion = stack.enter_context(contextlib.closing(Conversion(source, "BCF", None)))
                stream = conversion.output
            elif b"\0" in source.head()[:1024]:
                raise SeedmapError(f"{source.name} is not a VCF file or a BCF file")
            try:
                while not self._window.is_last:
                    yield self._next_batch(stream)._replace(share_read=source.share_read or 0.0)
            except StreamError:
                if conversion:
                    conversion.check()
                raise
            if conversion:
                conversion.check()

    def _next_batch(self, stream: Stream) -> Batch:
        if len(self._window.unparsed) == self._window.size:
            self._grow(stream)
        window, parsing = self._window, self._parsing
        window.refill(stream)
        parsing.allele_count = parsing.pool_used = 0
        while (stop := parse_records(window, parsing)) != records.WINDOW_DONE:
            self._handle(stop, stream)
        return Batch(
            parsing.alleles[: parsing.allele_count], parsing.pool[: parsing.pool_used], window.data, 0.0
        )

    def _grow(self, stream: Stream) -> None:
        old, size = self._parsing, 2 * self._window.size
        if size > MAX_LINE:
            self._refuse(stream, f"is longer than {MAX_LINE:,} characters")
        self._window = self._window.resized(size)
        self._parsing = Parsing.allocate(old.genome, size, old.reads_genotypes)
        self._parsing.lines, self._parsing.genotypes.samples = old.lines, self.samples

    def _handle(self, stop: int, stream: Stream) -> None:
        """Deals with the line at which the kernel stopped: a note, a record of another contig, or a fault."""
        parsing, line = self._parsing, self._present_line()
        name = line.removeprefix(b"\xef\xbb\xbf").split(None, 1)[0]
        is_note = name.startswith(b"#") or name in (b"track", b"browser", b"\x1a")
        if stop == records.OTHER_CONTIG and (name in self._numbers or not is_note):
            parsing.contig, parsing.name_length = self._numbers.get(name, ABSENT), len(name)
            parsing.contig_name[: len(name)] = np.frombuffer(name, np.uint8)
            if parsing.contig == ABSENT:
                self.absent_contigs[name.decode(errors="replace")] = None
            return
        refuse_other_format(stream.name, line, "VCF")
        if name == b"#CHROM":
            columns = line.rstrip().split(b"\t" if b"\t" in line else None)
            self.samples = parsing.genotypes.samples = max(len(columns) - FIXED_COLUMNS, 0)
        if stop > records.NOT_RECORD or not (is_note or (parsing.lines == 0 and is_heading(line))):
            self._refuse(stream, _FAULTS[stop].format(hint=self._bed_hint))
        self._window.at, parsing.lines = self._window.at + len(line) + 1, parsing.lines + 1

    def _present_line(self) -> bytes:
        size = 256
        while b"\n" not in (text := self._window.unparsed[:size].tobytes()):
            size *= 8
        return text.partition(b"\n")[0]

    def _refuse(self, stream: Stream, fault: str) -> NoReturn:
        stream.check_rest()
        raise SeedmapError(f"{stream.name}: line {self._parsing.lines + 1:,} {fault}")
