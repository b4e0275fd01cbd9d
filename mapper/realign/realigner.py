"""Runs the realigner's stages on each tile: gather candidates, count their support, and move reads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from index.genome import Reference
from mapper.io.bam.keyed import Keyed
from mapper.io.kernel_text import Names
from mapper.model.scoring import Scores
from mapper.realign.assembly import Tails
from mapper.realign.candidates import Candidates, VariantCounter
from mapper.realign.displaced import Displacements
from mapper.realign.evidence import Observations, observe_variants
from mapper.realign.haplotypes import Search
from mapper.realign.moves import Moves, move_reads
from mapper.realign.panel_alleles import allow_known_snvs, known_gaps
from mapper.realign.reads import AlignedRead
from mapper.realign.regions import KnownIndels, Targets
from mapper.realign.spill import SpillFile
from mapper.realign.support import Substitutions, count_support
from mapper.realign.tiles import TILE_BYTES, ContigLayout, Tile, bin_key, plan_tiles
from seedmap_runtime.jit import Int64s
from seedmap_runtime.threads import OrderedPool

HELD_BYTES = 2 * TILE_BYTES  # a tile with more bytes of records is read again for each stage
_QUEUED_TILES = 16  # for each thread, so that one slow tile does not leave the others idle


class Sample(NamedTuple):
    batches: Callable[[int, int], Iterator[Keyed]]  # its sorted records, from one sort key up to another
    offsets: Int64s  # from its BinSizes
    spill: SpillFile
    displace: Callable[[Keyed], None]  # takes the records whose position changes; threads call it at once


@dataclass(frozen=True)
class Realigner:
    """Fills each sample's spill file. All samples have the same contigs, and share their variants."""

    reference: Reference
    layout: ContigLayout
    contigs: Names
    scores: Scores
    samples: Sequence[Sample]
    known: KnownIndels | None = None
    targets: Targets | None = None
    stopped: threading.Event = field(default_factory=threading.Event)

    def run(self, threads: int, advance: Callable[[float], object]) -> None:
        """`advance` is called with each further fraction of the records that is done."""
        offsets = [sample.offsets for sample in self.samples]
        whole = max(sum(int(file[-1] - file[0]) for file in offsets), 1)

        def realign(bins: range) -> float:
            self._realign_tile(bins)
            return sum(int(file[bins.stop] - file[bins.start]) for file in offsets) / whole

        with OrderedPool[float](threads, _QUEUED_TILES) as pool:
            try:
                for bins in plan_tiles(offsets):
                    pool.submit(realign, bins)
                    for share in pool.ready():
                        advance(share)
                for share in pool.remaining():
                    advance(share)
            finally:
                self.stopped.set()  # before the pool waits, so that running tiles end early after a fault

    def _realign_tile(self, bins: range) -> None:
        if self.stopped.is_set() or (self.targets and not self.targets.touch(bins)):
            return
        tile, read = Tile.of(self.reference.genome, self.layout, bins), AlignedRead.scratch(self.scores)
        allow_known_snvs(self.reference, tile)
        records = _TileRecords(self.samples, self.layout, bins, self.stopped)
        counter = VariantCounter(tile, self.scores)
        proposed = self._gather(records, tile, read, counter)
        if len(proposed.variants):
            supported = _find_supported(records, Search.scratch(tile, proposed, read), counter)
            self._move(records, bins, Search.scratch(tile, supported, read))

    def _gather(
        self, records: "_TileRecords", tile: Tile, read: AlignedRead, counter: VariantCounter
    ) -> Candidates:
        observed, tails = Observations.scratch(tile), Tails()
        for batch in records.all():
            for _ in _in_parts(batch, observe_variants, tile, read, observed):
                counter.add_observed(observed)
                tails.add(observed)
        counter.add_proposed(tails.insertions(tile.bases))
        counter.add_proposed(sorted(known_gaps(self.reference, tile)))
        if self.known:
            counter.add_known(self.known.within(tile))
        return counter.candidates(observed)

    def _move(self, records: "_TileRecords", bins: range, search: Search) -> None:
        targeted = self.targets.counts(bins, search.tile) if self.targets else np.empty(0, np.int32)
        for number, sample in enumerate(self.samples):
            displacements = Displacements(sample.spill, sample.displace)
            for batch in records.own(number):
                moves = Moves.scratch(self.contigs, targeted, len(batch.data))
                for _ in _in_parts(batch, move_reads, batch.serials, search, moves):
                    displacements.add(moves.as_bytes())
            displacements.add_unmapped_mates(records.own(number))


def _find_supported(records: "_TileRecords", search: Search, counter: VariantCounter) -> Candidates:
    substitutions = Substitutions.scratch()
    for batch in records.all():
        for _ in _in_parts(batch, count_support, search, substitutions):
            counter.add_substitutions(substitutions.observed[: substitutions.count])
    counter.allow_snvs()
    return counter.supported(search.candidates)


def _in_parts(batch: Keyed, stage: Callable[..., int], *arguments: object) -> Iterator[None]:
    """Runs a kernel that stops when its output is full, until the batch is done. Yields after each call."""
    done, records = 0, batch.records
    while done < len(batch.keys):
        done = stage(records, done, *arguments)
        yield


class _TileRecords:
    """The records that start in a tile, and those in the bin on either side, which only give evidence."""

    def __init__(
        self, samples: Sequence[Sample], layout: ContigLayout, bins: range, stopped: threading.Event
    ) -> None:
        self._samples, self._stopped = samples, stopped
        edges = [bins.start - 1, bins.stop + 1]
        self._all_keys = [bin_key(layout, edge) for edge in edges]
        self._own_keys = [bin_key(layout, bins.start), bin_key(layout, bins.stop)]
        self._held: list[list[Keyed]] = []
        if sum(np.diff(sample.offsets.take(edges, mode="clip"))[0] for sample in samples) <= HELD_BYTES:
            self._held = [list(self._batches(number)) for number in range(len(samples))]

    def all(self) -> Iterator[Keyed]:
        for number in range(len(self._samples)):
            yield from self._batches(number)

    def own(self, sample: int) -> Iterator[Keyed]:
        return (batch.part(*batch.keys.searchsorted(self._own_keys)) for batch in self._batches(sample))

    def _batches(self, sample: int) -> Iterator[Keyed]:
        for batch in self._held[sample] if self._held else self._samples[sample].batches(*self._all_keys):
            if self._stopped.is_set():
                return
            yield batch
