"""Sorts, realigns and marks duplicates, in that order, and writes the file.

mapping threads       one thread        threads, by tile   threads, by 5' end   threads, by range of positions
keys, templates  ->   hold or spill ->  realign       ->   find duplicates ->   merge, update, flag, compress
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mapper.io.bam.keyed import Keyed
from mapper.io.bam.reader import BamFile
from mapper.io.header import BamHeader
from mapper.io.samtools.reference import check_contigs
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.marker import Marker
from mapper.postprocess.duplicates.metrics import Metrics, MetricsCounter
from mapper.postprocess.duplicates.templates import Rule
from mapper.postprocess.headers import merge_headers
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.store import RecordStore
from mapper.postprocess.writing import Writer, writing
from seedmap_runtime.streams import display_name

MARKING_SHARE = 0.15  # of the memory: two reads of 150 bases take 860 bytes as records, and 100 as a pair


@dataclass(kw_only=True)
class Steps:
    """The steps that are wanted besides sorting. The last two fields are filled in when they have run."""

    memory: int
    realign: bool = False
    duplicates: Rule | None = None
    wants_metrics: bool = False
    realigned: int = 0  # reads that moved
    metrics: dict[str, Metrics] = field(default_factory=dict)  # by library


@contextlib.contextmanager
def postprocessing(header: BamHeader, write: Writer, steps: Steps, temp: TempFolder) -> Iterator[RecordStore]:
    """Yields a store for seedmap's unsorted records, and writes them when the block ends."""
    marking = int(MARKING_SHARE * steps.memory) if steps.duplicates else 0
    marker = Marker(header, steps.duplicates, steps.realign, marking, temp) if steps.duplicates else None
    with contextlib.ExitStack() as stack:
        if steps.realign:
            from mapper.postprocess.realignment import DISPLACED_SHARE, following, realign
            from mapper.realign.tiles import ContigLayout

            displaced = int(DISPLACED_SHARE * steps.memory)
            layout = ContigLayout.of(header.contigs, temp.reference)
            store = RecordStore(header, True, steps.memory - marking - displaced, temp, marker)
            realignment = stack.enter_context(following(store, layout, displaced, temp))
            yield store
            realign([realignment], temp)
            steps.realigned = realignment.spill.count
            if marker:
                marker.add_moves(realignment.spill.moved)
        else:
            yield (store := RecordStore(header, True, steps.memory - marking, temp, marker))
        counter = _mark(store, marker, steps.wants_metrics) if marker else None
        write(header, store)
        steps.metrics = counter.by_library() if counter else {}


def _mark(store: RecordStore, marker: Marker, wants_metrics: bool) -> MetricsCounter:
    """Has the store flag its duplicates. The counter is full once the store has been read."""
    marks = marker.marks(store.template_count, store.finish().idle_memory)
    counter = MetricsCounter(store.header)

    def counted(batch: Keyed) -> Keyed:
        counter.add(batch.records)
        return batch

    store.edits.append(marks.flagged)
    if marker.rule.optical_distance is not None:
        store.edits.append(marks.tagged)
    if wants_metrics:
        store.edits.append(counted)
    return counter


def postprocess_lanes(lanes: Sequence[Path], output_file: OutputFile, steps: Steps, temp: TempFolder) -> None:
    """Makes one file of several BAM files of one sample, which are seedmap's unsorted output."""
    headers = {}
    for path in lanes:
        with BamFile(path, display_name(path)) as file:
            check_contigs(file.header, file.name, temp.reference)
            headers[file.name] = file.header
    header = merge_headers(headers)
    with writing(output_file, temp) as write, postprocessing(header, write, steps, temp) as store:
        for path in lanes:
            with BamFile(path, display_name(path)) as file:
                store.add_file(file)
