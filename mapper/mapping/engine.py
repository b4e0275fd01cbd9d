"""Maps one chunk of reads at a time against an index."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np

from index.dense import NO_SEEDS, dense_seeds
from index.seeds import GenomeIndex
from mapper.data.alignments import Alignment, Alignments
from mapper.data.reads import CHUNK_READS, SECOND, SLACK, Reads
from mapper.mapping.common.state import Context, KernelSettings
from mapper.mapping.long.batch import map_long_reads
from mapper.mapping.proper import mark_proper_pairs
from mapper.mapping.short.batch import map_short_reads
from mapper.mapping.tally import gather
from mapper.mapping.workspace import Workspace
from mapper.model.constants import MAX_SHORT_READ
from mapper.model.learning import Model, fits, learn, prior_model
from mapper.model.scoring import LENIENT_RATES, make_scores
from mapper.model.settings import Settings
from seedmap_runtime.jit import Bytes

MAX_PASSES = 4  # over a chunk whose reads the model does not fit
CHECK_STRIDE = 31  # one read in so many is compared with the model; odd, so both mates have their turn


class Engine:
    """Thread-safe. `batch_reads` is how many reads one call of the kernel takes, and changes no result."""

    def __init__(
        self,
        index: GenomeIndex,
        settings: Settings,
        alt_contigs: Bytes | None = None,
        *,
        batch_reads: int = CHUNK_READS,
    ) -> None:
        self.index, self.settings, self.prior = index, settings, prior_model(settings)
        contigs = len(index.reference.names)
        self._alt_contigs = np.zeros(contigs, np.uint8) if alt_contigs is None else alt_contigs
        chosen = {name: getattr(settings, name) for name in KernelSettings.layout if hasattr(settings, name)}
        self._kernel_settings = KernelSettings(**chosen, allow_diverged=settings.divergence is None)
        self._lenient_scores = make_scores(LENIENT_RATES, replace(settings, divergence=None, gap_open=None))
        self._batch_reads = batch_reads
        self._local = threading.local()

    def map(self, reads: Reads, model: Model, teach: bool = False) -> tuple[Alignments, Model]:
        """Maps with `model`, then re-estimates it and maps again until it fits, MAX_PASSES times at most.

        With `teach`, the model that is returned has learned from these reads even if the old one fitted.
        """
        genome, settings = self.index.reference.genome, self.settings
        for passes in range(1, MAX_PASSES + 1):
            placed = self.place(reads, model)
            evidence = partial(gather, genome, reads, placed, settings)
            fitted = passes == MAX_PASSES or fits(model, evidence(CHECK_STRIDE), settings)
            if teach or not fitted:
                model = learn(model, evidence(stride=1), settings)
            if fitted:
                break
        return placed, model

    def place(self, reads: Reads, model: Model) -> Alignments:
        """One pass with a fixed model."""
        count, lengths = len(reads.rows), reads.rows["length"]
        context, work = self.prepare(reads, model)
        room, bases, long_count = 1, int(lengths.sum()), np.count_nonzero(lengths > MAX_SHORT_READ)
        while True:
            placed = _allocate(count, room * (2 * count + 64), room * (bases // 2 + 8 * MAX_SHORT_READ))
            for start in range(0, count, self._batch_reads):
                end = min(start + self._batch_reads, count)
                if long_count:
                    map_long_reads(context, work.long_read, work.long_piece, reads, start, end, placed)
                if long_count < count:
                    first = start + int(reads.rows[start]["mate"] == SECOND)
                    map_short_reads(context, work.short_reads, reads, first, end, placed)
            if placed.row_count <= len(placed.rows):
                if self.settings.pairing:
                    mark_proper_pairs(model.inserts, reads, placed)
                return placed
            room *= 4  # the output ran out of room

    def prepare(self, reads: Reads, model: Model) -> tuple[Context, Workspace]:
        """What the kernels need, in this thread, to map these reads."""
        genome, lengths = self.index.reference.genome, reads.rows["length"]
        work = self._workspace(int(lengths.max(initial=0)))
        context = Context(
            genome,
            self.index.seeds,
            dense_seeds(genome) if np.any(lengths <= MAX_SHORT_READ) else NO_SEEDS,
            self._alt_contigs,
            self._kernel_settings,
            model.short_scores,
            model.diverged_scores,
            model.clustered_scores,
            model.long_scores,
            model.one_gap_scores,
            self._lenient_scores,
            model.inserts,
            work.scratch,
        )
        return context, work

    def _workspace(self, longest: int) -> Workspace:
        work: Workspace | None = getattr(self._local, "work", None)
        if work is None or work.capacity < longest:
            capacity = MAX_SHORT_READ if longest <= MAX_SHORT_READ else longest * 5 // 4
            work = self._local.work = Workspace.allocate(capacity, self.settings.band)
        return work


def _allocate(reads: int, rows: int, operations: int) -> Alignments:
    return Alignments(
        primaries=np.empty(reads, np.int32),
        proper=np.zeros(reads, np.uint8),
        rows=Alignment.empty(rows),
        cigars=np.empty(operations + SLACK, np.uint32),
        mds=np.empty(4 * operations + SLACK, np.uint8),
    )
