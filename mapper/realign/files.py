"""Realigns files: from any mapper's alignments to a stream of BAM bytes for each."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from index.errors import SeedmapError
from index.progress import Progress
from mapper.finish.headers import common_contigs
from mapper.finish.sources import open_as_bam, sorted_copy
from mapper.finish.workshop import Workshop
from mapper.formats.bam_file import BamFile
from mapper.formats.destination import Write
from mapper.formats.header import BamHeader
from mapper.formats.text import Names
from mapper.realign.follow import followed
from mapper.realign.ledger import Ledger
from mapper.realign.order import lineups
from mapper.realign.realigner import Realigner, Sample
from mapper.realign.regions import Known, Targets
from mapper.realign.tiles import Layout, survey
from mapper.scoring import Rates, make_scores
from mapper.settings import Settings


class Realigned:
    """One file's records after realignment, in sorted order."""

    def __init__(self, sample: Sample, contigs: Names, progress: Progress) -> None:
        self._sample, self._contigs, self._progress = sample, contigs, progress
        self.header: BamHeader = sample.file.header
        self.count = sample.ledger.count  # of reads that moved

    def write_records(self, write: Write) -> None:
        file, _, ledger = self._sample
        with self._progress("Writing realigned reads") as advance:
            for data in followed(lineups(file.read_through(advance), ledger), ledger, self._contigs):
                write(data)


@contextlib.contextmanager
def realigning(
    paths: Sequence[Path],
    workshop: Workshop,
    known: Path | None = None,
    targets: Path | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[list[Realigned]]:
    """Finds every file's moves, with one set of variants for all."""
    reference = workshop.reference
    with _ledger_faults(workshop), contextlib.ExitStack() as stack:
        files = [stack.enter_context(open_as_bam(path, workshop)) for path in paths]
        contigs = common_contigs({file.name: file.header for file in files})
        names, layout = [name for name, _ in contigs], Layout.of(contigs, reference)
        numbers = {name: number for number, name in enumerate(names)}
        realigner = Realigner(
            reference.genome,
            layout,
            Names.of(names),
            make_scores(Rates(), Settings()),
            known=Known(known, numbers, layout, reference, warn) if known else None,
            targets=Targets(targets, numbers, layout, warn) if targets else None,
            samples=[_sample_of(file, layout, workshop, stack) for file in files],
        )
        with workshop.progress("Realigning") as advance:
            realigner.run(workshop.threads, advance)
        yield [Realigned(sample, realigner.contigs, workshop.progress) for sample in realigner.samples]


def _sample_of(file: BamFile, layout: Layout, workshop: Workshop, stack: contextlib.ExitStack) -> Sample:
    """Whether a file is sorted is up to its records, whatever its header says."""
    with workshop.progress("Checking the alignments") as advance:
        offsets = survey(file, layout, advance)
    if offsets is None:
        file = stack.enter_context(sorted_copy(file, workshop))
        offsets = survey(file, layout, lambda share: None)
    if offsets is None:
        raise SeedmapError(f"{file.name}: the records have positions that cannot be sorted")
    return Sample(file, offsets, stack.enter_context(contextlib.closing(Ledger(workshop.new_file(".db")))))


@contextlib.contextmanager
def _ledger_faults(workshop: Workshop) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise workshop.cannot_write(str(error)) from error
