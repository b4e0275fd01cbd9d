"""Opens and sorts any mapper's files for `mapper.realign`, and streams the realigned records out."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mapper.io.bam.reader import BamFile
from mapper.io.destination import Write
from mapper.io.header import BamHeader
from mapper.io.kernel_text import Names
from mapper.io.samtools.sources import open_as_bam, sorted_copy
from mapper.io.samtools.temp_folder import TempFolder
from mapper.model.scoring import Rates, make_scores
from mapper.model.settings import Settings
from mapper.postprocess.headers import common_contigs
from mapper.realign.merging import sorted_batches
from mapper.realign.realigner import Realigner, Sample
from mapper.realign.regions import KnownIndels, Targets
from mapper.realign.spill import SpillFile
from mapper.realign.tiles import ContigLayout, bin_offsets
from mapper.realign.updates import updated_records
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.progress import Progress


class Realigned:
    """One file's records after realignment, in sorted order."""

    def __init__(self, sample: Sample, contigs: Names, progress: Progress) -> None:
        self._sample, self._contigs, self._progress = sample, contigs, progress
        self.header: BamHeader = sample.file.header
        self.count = sample.spill.count  # of reads that moved

    def write_records(self, write: Write) -> None:
        file, _, spill = self._sample
        with self._progress("Writing realigned reads") as advance:
            for data in updated_records(
                sorted_batches(file.read_through(advance), spill), spill, self._contigs
            ):
                write(data)


@contextlib.contextmanager
def realigning(
    paths: Sequence[Path],
    temp: TempFolder,
    known: Path | None = None,
    targets: Path | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[list[Realigned]]:
    """Realigns the files to one set of variants, and yields a result for each."""
    reference = temp.reference
    with _spill_faults(temp), contextlib.ExitStack() as stack:
        files = [stack.enter_context(open_as_bam(path, temp)) for path in paths]
        contigs = common_contigs({file.name: file.header for file in files})
        names, layout = [name for name, _ in contigs], ContigLayout.of(contigs, reference)
        numbers = {name: number for number, name in enumerate(names)}
        realigner = Realigner(
            reference.genome,
            layout,
            Names.of(names),
            make_scores(Rates(), Settings()),
            known=KnownIndels(known, numbers, layout, reference, warn) if known else None,
            targets=Targets(targets, numbers, layout, warn) if targets else None,
            samples=[_sample_of(file, layout, temp, stack) for file in files],
        )
        with temp.progress("Realigning") as advance:
            realigner.run(temp.threads, advance)
        yield [Realigned(sample, realigner.contigs, temp.progress) for sample in realigner.samples]


def _sample_of(file: BamFile, layout: ContigLayout, temp: TempFolder, stack: contextlib.ExitStack) -> Sample:
    """Scans a file, and sorts it first if its records are out of order. The header's SO is not trusted."""
    with temp.progress("Checking the alignments") as advance:
        offsets = bin_offsets(file, layout, advance)
    if offsets is None:
        file = stack.enter_context(sorted_copy(file, temp))
        offsets = bin_offsets(file, layout, lambda share: None)
    if offsets is None:
        raise SeedmapError(f"{file.name}: the records have positions that cannot be sorted")
    return Sample(file, offsets, stack.enter_context(contextlib.closing(SpillFile(temp.new_file(".db")))))


@contextlib.contextmanager
def _spill_faults(temp: TempFolder) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise temp.cannot_write(str(error)) from error
