"""Runs the realigner's stages over sorted BAM files."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from index.genome import Genome
from index.jit import Int64s
from mapper.formats.bam_file import BamFile, Records
from mapper.formats.text import Names
from mapper.realign.assembly import Tails
from mapper.realign.catalogue import Candidates, Catalogue
from mapper.realign.evidence import Sightings, sight_variants
from mapper.realign.haplotypes import Search
from mapper.realign.ledger import Ledger
from mapper.realign.moves import Moves, move_reads
from mapper.realign.order import Displacements
from mapper.realign.reads import AlignedRead
from mapper.realign.regions import Known, Targets
from mapper.realign.tiles import TILE_BYTES, Layout, Tile, plan_tiles
from mapper.realign.votes import Substitutions, vote
from mapper.scoring import Scores

HELD_BYTES = 2 * TILE_BYTES  # a tile with more is read again for each stage


class Sample(NamedTuple):
    file: BamFile
    offsets: Int64s  # from its survey
    ledger: Ledger


@dataclass(frozen=True)
class Realigner:
    """Fills each sample's ledger. All samples have the same contigs, and share their variants."""

    genome: Genome
    layout: Layout
    contigs: Names
    scores: Scores
    samples: Sequence[Sample]
    known: Known | None = None
    targets: Targets | None = None
    stopped: threading.Event = field(default_factory=threading.Event)

    def run(self, threads: int, advance: Callable[[float], object]) -> None:
        offsets = [sample.offsets for sample in self.samples]
        whole = max(sum(int(file[-1] - file[0]) for file in offsets), 1)
        pending: deque[tuple[Future[None], float]] = deque()

        def wait(keep: int) -> None:
            while len(pending) > keep:
                future, share = pending.popleft()
                future.result()
                advance(share)

        with ThreadPoolExecutor(threads) as pool:
            try:
                for bins in plan_tiles(offsets):
                    size = sum(int(file[bins.stop] - file[bins.start]) for file in offsets)
                    pending.append((pool.submit(self._realign_tile, bins), size / whole))
                    wait(16 * threads)
                wait(0)
            finally:
                self.stopped.set()

    def _realign_tile(self, bins: range) -> None:
        if self.stopped.is_set() or (self.targets and not self.targets.touch(bins)):
            return
        tile, read = Tile.of(self.genome, self.layout, bins), AlignedRead.scratch(self.scores)
        records = _TileRecords(self.samples, bins, self.stopped)
        candidates = Candidates(tile, self.scores)
        ballot = self._gather(records, tile, read, candidates)
        if len(ballot.variants):
            catalogue = _elect(records, Search.scratch(tile, ballot, read), candidates)
            self._move(records, bins, Search.scratch(tile, catalogue, read))

    def _gather(
        self, records: "_TileRecords", tile: Tile, read: AlignedRead, candidates: Candidates
    ) -> Catalogue:
        seen, tails = Sightings.scratch(tile), Tails()
        for batch in records.all():
            for _ in _in_parts(batch, sight_variants, tile, read, seen):
                candidates.add_sighted(seen)
                tails.add(seen)
        candidates.add_assembled(tails.insertions(tile.letters))
        if self.known:
            candidates.add_known(self.known.within(tile))
        return candidates.ballot(seen)

    def _move(self, records: "_TileRecords", bins: range, search: Search) -> None:
        targeted = self.targets.counts(bins, search.tile) if self.targets else np.empty(0, np.int32)
        for number, sample in enumerate(self.samples):
            displacements = Displacements(sample.ledger)
            for batch in records.own(number):
                moves = Moves.scratch(self.contigs, targeted, len(batch.data))
                for _ in _in_parts(batch, move_reads, search, moves):
                    sample.ledger.add_moves(moves)
                    displacements.add(moves)
            displacements.add_unmapped_mates(records.own(number))


def _elect(records: "_TileRecords", search: Search, candidates: Candidates) -> Catalogue:
    substitutions = Substitutions.scratch()
    for batch in records.all():
        for _ in _in_parts(batch, vote, search, substitutions):
            candidates.add_substitutions(substitutions.seen[: substitutions.count])
    candidates.tolerate_snvs()
    return candidates.elected(search.catalogue)


def _in_parts(batch: Records, stage: Callable[..., int], *arguments: object) -> Iterator[None]:
    """Runs a kernel that stops when its output is full, and yields each time that there is output."""
    done = 0
    while done < len(batch.starts) - 1:
        done = stage(batch, done, *arguments)
        yield


class _TileRecords:
    """The records that start in a tile, and those in the bin on either side, which only give evidence."""

    def __init__(self, samples: Sequence[Sample], bins: range, stopped: threading.Event) -> None:
        self._stopped = stopped
        self._parts: list[tuple[BamFile, int, int]] = []  # of each sample: before, own and after
        edges = [bins.start - 1, bins.start, bins.stop, bins.stop + 1]
        for sample in samples:
            offsets = sample.offsets.take(edges, mode="clip").tolist()
            self._parts += [(sample.file, start, end) for start, end in pairwise(offsets)]
        self._held: dict[int, list[Records]] = {}
        if sum(end - start for _, start, end in self._parts) <= HELD_BYTES:
            self._held = {number: list(self._batches(number)) for number in range(len(self._parts))}

    def all(self) -> Iterator[Records]:
        for number in range(len(self._parts)):
            yield from self._batches(number)

    def own(self, sample: int) -> Iterator[Records]:
        return self._batches(3 * sample + 1)

    def _batches(self, number: int) -> Iterator[Records]:
        file, start, end = self._parts[number]
        for batch in self._held[number] if self._held else file.batches(start, end):
            if self._stopped.is_set():
                return
            yield batch
