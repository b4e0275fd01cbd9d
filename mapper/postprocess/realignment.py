"""Runs `mapper.realign` on stores of records, which then give their records as realigned."""

import contextlib
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from mapper.io.bam.keyed import Keyed
from mapper.io.kernel_text import Names
from mapper.io.samtools.sources import open_as_bam
from mapper.io.samtools.temp_folder import TempFolder
from mapper.model.scoring import Rates, make_scores
from mapper.model.settings import Settings
from mapper.postprocess.headers import common_contigs
from mapper.postprocess.sorting.packing import RecordPacking
from mapper.postprocess.sorting.sorter import Sorter
from mapper.postprocess.store import RecordStore
from mapper.realign.realigner import Realigner, Sample
from mapper.realign.regions import KnownIndels, Targets
from mapper.realign.spill import SpillFile
from mapper.realign.tiles import BinSizes, ContigLayout
from mapper.realign.updates import updated_records

DISPLACED_SHARE = 0.05  # of the memory; far fewer records than that are displaced, except in amplicons


class Realignment:
    """Follows one store from before its first record."""

    def __init__(
        self, store: RecordStore, layout: ContigLayout, spill: SpillFile, memory: int, temp: TempFolder
    ) -> None:
        """`memory` is for the displaced records."""
        self.store, self.layout, self.spill = store, layout, spill
        self._sizes, self._displaced = BinSizes(layout), Sorter(RecordPacking(), memory, temp)
        self._lock = threading.Lock()
        store.observers.append(self._sizes.add)

    def sample(self) -> Sample:
        merge = self.store.finish()
        return Sample(
            lambda low, high: merge.batches((low, 0), (high, 0)),
            self._sizes.offsets(),
            self.spill,
            self._displace,
        )

    def apply(self, contigs: Names) -> None:
        self.store.include(self._displaced.finish())
        self.store.edits.append(partial(updated_records, spill=self.spill, contigs=contigs))

    def _displace(self, records: Keyed) -> None:
        with self._lock:
            self._displaced.add(records)


@contextlib.contextmanager
def following(
    store: RecordStore, layout: ContigLayout, memory: int, temp: TempFolder
) -> Iterator[Realignment]:
    """Once realigned, the store can be read only while this context lasts."""
    try:
        with contextlib.closing(SpillFile(temp.new_file(".db"), store.is_grouped)) as spill:
            yield Realignment(store, layout, spill, memory, temp)
    except sqlite3.OperationalError as error:
        raise temp.cannot_write(str(error)) from error


def realign(
    files: Sequence[Realignment],
    temp: TempFolder,
    known: KnownIndels | None = None,
    targets: Targets | None = None,
) -> None:
    """Realigns files whose records have all been added, to one set of variants."""
    contigs = Names.of([name for name, _ in files[0].store.header.contigs])
    scores, samples = make_scores(Rates(), Settings()), [file.sample() for file in files]
    realigner = Realigner(temp.reference, files[0].layout, contigs, scores, samples, known, targets)
    with temp.progress("Realigning") as advance:
        realigner.run(temp.threads, advance)
    for file in files:
        file.apply(contigs)


@contextlib.contextmanager
def realigning(
    paths: Sequence[Path],
    memory: int,
    temp: TempFolder,
    known: Path | None = None,
    targets: Path | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[list[Realignment]]:
    """Sorts and realigns any mapper's files, and yields the result for each."""
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(open_as_bam(path, temp)) for path in paths]
        contigs = common_contigs({file.name: file.header for file in files})
        layout, numbers = (
            ContigLayout.of(contigs, temp.reference),
            {name: at for at, (name, _) in enumerate(contigs)},
        )
        known_indels = KnownIndels(known, layout, temp.reference, warn) if known else None
        regions = Targets(targets, numbers, layout, warn) if targets else None
        displaced, results = int(DISPLACED_SHARE * memory) // len(files), []
        for file in files:
            store = RecordStore(file.header, False, memory // len(files) - displaced, temp)
            results.append(stack.enter_context(following(store, layout, displaced, temp)))
            store.add_file(file)
        realign(results, temp, known_indels, regions)
        yield results
