"""One file's records, from their arrival in any order until they are read in sorted order."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import NamedTuple, TypeVar

from mapper.io.bam.keyed import ALL_SOUND, Keyed, find_corrupt
from mapper.io.bam.reader import BamFile, Records, records_in_place
from mapper.io.header import BamHeader
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.marker import Marker
from mapper.postprocess.duplicates.umis import with_umi_tags
from mapper.postprocess.sorting.merge import Merge
from mapper.postprocess.sorting.packing import RecordPacking
from mapper.postprocess.sorting.runs import Run
from mapper.postprocess.sorting.sorter import Sorter
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.threads import ordered_map

Result = TypeVar("Result")


class Prepared(NamedTuple):
    """A batch that is ready to be added. Its templates are numbered from 0."""

    records: Keyed
    rows: Sequence[Keyed]  # for the marker


class RecordStore:
    """Threads `prepare` batches, and one adds them in the order of the input. Then any thread may read.

    is_grouped: the records are seedmap's unsorted output, which a marker needs.
    """

    def __init__(
        self, header: BamHeader, is_grouped: bool, memory: int, temp: TempFolder, marker: Marker | None = None
    ) -> None:
        self.header, self.is_grouped, self.template_count = header, is_grouped, 0
        self.observers: list[Callable[[Keyed], None]] = []  # are shown each batch that is added
        self.edits: list[Callable[[Keyed], Keyed]] = []  # are applied in turn to each batch of `map`
        self._sorter, self._temp, self._marker = Sorter(RecordPacking(), memory, temp), temp, marker
        self._merge: Merge | None = None

    def prepare(self, records: Records) -> Prepared:
        """The records must be well-formed, and hold whole templates if they are grouped."""
        if self._marker and self._marker.rule.uses_umis:
            records = with_umi_tags(records)
        batch = Keyed.of(records, self.is_grouped)
        self._sorter.expect(batch)
        return Prepared(batch, self._marker.rows_of(batch) if self._marker else ())

    def prepare_bytes(self, data: memoryview) -> Prepared:
        """As `prepare`, for what `Encoder.encode_view` gives when it does not compress."""
        return self.prepare(records_in_place(data))

    def add(self, prepared: Prepared) -> None:
        self._sorter.add(prepared.records.after(self.template_count))
        if self._marker:
            self._marker.add(prepared.rows, self.template_count)
        for observe in self.observers:
            observe(prepared.records)
        self.template_count += prepared.records.template_count

    def add_file(self, file: BamFile) -> None:
        """Checks and adds all records of a file with the same contigs."""

        def prepare(numbered: tuple[int, Records]) -> Prepared:
            before, records = numbered
            if (number := find_corrupt(records, len(self.header.contigs))) != ALL_SOUND:
                raise SeedmapError(f"{file.name}: record {before + number + 1:,} is corrupt")
            return self.prepare(records)

        with (
            self._temp.progress("Reading the alignments") as advance,
            contextlib.closing(file.batches(self._temp.threads, advance, self.is_grouped)) as batches,
            contextlib.closing(ordered_map(prepare, _numbered(batches), self._temp.threads)) as results,
        ):
            for prepared in results:
                self.add(prepared)

    def finish(self) -> Merge:
        """The sorted records, without the edits. After this, no more can be added."""
        if self._merge is None:
            with self._temp.progress("Sorting"):
                self._merge = self._sorter.merge(self._sorter.finish())
        return self._merge

    def include(self, runs: Sequence[Run]) -> None:
        """Merges more records in."""
        self._merge = self._sorter.merge([*self.finish().runs, *runs])

    def map(
        self, task: Callable[[Keyed], Result], advance: Callable[[float], object]
    ) -> Generator[Result, None, None]:
        """Runs `task` on each edited batch in threads, and yields the results in order."""

        def run(batch: Keyed) -> Result:
            for edit in self.edits:
                batch = edit(batch)
            return task(batch)

        return self.finish().map(run, advance)


def _numbered(batches: Iterator[Records]) -> Iterator[tuple[int, Records]]:
    """Each batch, with the count of records before it."""
    before = 0
    for records in batches:
        yield before, records
        before += len(records.starts) - 1
