"""Maps one chunk of reads at a time against an index."""

import threading
from dataclasses import replace

import numpy as np

from index.dense import NO_SEEDS, dense_seeds
from index.seeds import GenomeIndex, Seeds
from mapper.data.adapters import Adapters
from mapper.data.alignments import Alignment, Alignments, Trim
from mapper.data.reads import CHUNK_BASES, CHUNK_READS, SECOND, SLACK, Reads
from mapper.library.adapter_learning import learn_adapters, prior_adapters
from mapper.library.cuts import CutContext
from mapper.library.tail_checks import check_tails
from mapper.library.tails import TailContext, find_tails
from mapper.mapping.circles import split_at_origins
from mapper.mapping.common.state import Context, KernelSettings
from mapper.mapping.long.batch import map_long_reads
from mapper.mapping.proper import mark_proper_pairs
from mapper.mapping.short.batch import map_short_reads
from mapper.mapping.tally import empty_evidence, tally_reads
from mapper.mapping.workspace import Workspace
from mapper.model.constants import CHANCE_ODDS, MAX_SHORT_READ, REPORT_SCORE
from mapper.model.drift import has_drifted
from mapper.model.evidence import Evidence
from mapper.model.inserts import size_score, with_more_places
from mapper.model.learning import Model, fits, learn, prior_model
from mapper.model.scoring import LENIENT_RATES, make_scores, to_score
from mapper.model.settings import Settings
from seedmap_runtime.jit import Bytes

MAX_PASSES = 4  # over a chunk whose reads the model does not fit
TAIL_CHECKS = 2  # one may find a tail, and the next may untrim it
PILOT_READS = 1000  # a round figure: they give a typical divergence and insert size to within a tenth
CHECK_STRIDE = 31  # one read in so many is compared with the model; odd, so both mates have their turn


class _PerThread(threading.local):
    """What a thread keeps from one chunk to the next."""

    work: Workspace | None = None
    evidence: Evidence | None = None
    context: Context | None = None
    model: Model | None = None  # that of the context


class Engine:
    """Thread-safe. `batch_reads` is how many reads one call of the kernel takes, and changes no result.

    What runs here for every chunk holds the GIL, and with cold caches a call of numpy takes about 20 µs.
    scripts/benchmark/serial.py measures the sum.
    """

    def __init__(
        self,
        index: GenomeIndex,
        settings: Settings,
        alt_contigs: Bytes | None = None,
        circular: Bytes | None = None,
        *,
        batch_reads: int = CHUNK_READS,
    ) -> None:
        self.index, self.settings, self.prior = index, settings, prior_model(settings)
        self._clips_adapters = settings.clip_adapters and not settings.end_to_end
        if self._clips_adapters:
            self.prior = self.prior._replace(adapters=prior_adapters(settings.adapters))
        self._genome = index.reference.for_mapping(circular)
        contigs = len(index.reference.names)
        self._alt_contigs = np.zeros(contigs, np.uint8) if alt_contigs is None else alt_contigs
        chosen = {name: getattr(settings, name) for name in KernelSettings.layout if hasattr(settings, name)}
        self._kernel_settings = KernelSettings(**chosen, allow_diverged=settings.divergence is None)
        self._lenient_scores = make_scores(LENIENT_RATES, replace(settings, divergence=None, gap_open=None))
        places = 2 * max(int(index.reference.lengths.sum()), 1)
        self._chance_score = min(to_score(places * CHANCE_ODDS), REPORT_SCORE)
        self._size_score = size_score(places)
        self._batch_reads = batch_reads
        self._local = _PerThread()

    def load_small_kernels(self) -> None:
        """Loads now those that `map` calls after the mapping kernels."""
        for small in (find_tails, check_tails, mark_proper_pairs, tally_reads, has_drifted):
            small.load()
        if len(self._genome.circular):
            split_at_origins.load()

    def map(self, reads: Reads, model: Model, teach: bool = False) -> tuple[Alignments, Model]:
        """Maps with `model`, then re-estimates it and maps again until it fits, MAX_PASSES times at most.

        With `teach`, the model that is returned has learned from these reads even if the old one fitted.
        """
        settings = self.settings
        model = model if model.learned else self._pilot(reads, model)
        for passes in range(1, MAX_PASSES + 1):
            placed = self.place(reads, model)
            fitted = passes == MAX_PASSES or fits(model, self._tally(reads, placed, CHECK_STRIDE), settings)
            if teach or not fitted:
                model = self._learn(model, reads, placed)
            if fitted:
                break
        return placed, model

    def _learn(self, model: Model, reads: Reads, placed: Alignments) -> Model:
        model = learn(model, self._tally(reads, placed, stride=1), self.settings)
        if self._clips_adapters:
            return model._replace(adapters=learn_adapters(self.settings.adapters, reads, placed))
        return model

    def _pilot(self, reads: Reads, prior: Model) -> Model:
        """Learns from a chunk's first reads, since mapping with the prior is costly and must be done again.

        That will do for a full chunk, a small part of its sample. Any other is still learned from whole.
        """
        if len(reads.rows) <= 2 * PILOT_READS or _long_reads(reads)[1]:
            return prior
        pilot = reads.replace(rows=reads.rows[: PILOT_READS + int(reads.rows[PILOT_READS]["mate"] == SECOND)])
        model = self._learn(prior, pilot, self.place(pilot, prior))
        if len(reads.rows) >= CHUNK_READS or len(reads.bases) >= CHUNK_BASES:
            return model
        return prior._replace(native_prior=model.native_prior)

    def place(self, reads: Reads, model: Model) -> Alignments:
        """One pass with a fixed model."""
        count, (longest, long_count) = len(reads.rows), _long_reads(reads)
        context, work = self._prepare(model, longest, long_count < count)
        room, bases = 1, len(reads.bases)
        while True:
            sizes = room * (2 * count + 64), room * (bases // 2 + 8 * MAX_SHORT_READ)
            placed = _allocate(count, *sizes, model.adapters)
            for start in range(0, count if long_count else 0, self._batch_reads):
                end = min(start + self._batch_reads, count)
                map_long_reads(context, work.long_read, work.long_piece, reads, start, end, placed)
            self._place_short_reads(context, work, reads, placed, long_count < count)
            if len(self._genome.circular) and _has_room(placed):
                split_at_origins(CutContext.of(self._genome, reads, placed), self.settings.five_prime_primary)
            if _has_room(placed):
                return placed
            room *= 4

    def _place_short_reads(
        self, context: Context, work: Workspace, reads: Reads, placed: Alignments, are_any: bool
    ) -> None:
        """Maps them without their tails, and again those whose tails then change. Marks proper pairs."""
        chunk, count = None, len(reads.rows)
        if are_any and self._clips_adapters:
            chunk = TailContext.of(reads, placed, context.short_scores, self.settings.ignore_qualities)
            find_tails(chunk)
        for checks_left in range(TAIL_CHECKS, -1, -1):
            for start in range(0, count if are_any else 0, self._batch_reads):
                map_short_reads(
                    context, work.short_reads, reads, start, min(start + self._batch_reads, count), placed
                )
            if self.settings.pairing and _has_room(placed):
                mark_proper_pairs(self._genome, context.inserts, reads, placed)
            if not (chunk and checks_left and _has_room(placed) and check_tails(self._genome, chunk)):
                return

    def prepare(self, reads: Reads, model: Model) -> tuple[Context, Workspace]:
        """What the kernels need, in this thread, to map these reads."""
        longest, long_count = _long_reads(reads)
        return self._prepare(model, longest, long_count < len(reads.rows))

    def _prepare(self, model: Model, longest: int, has_short_reads: bool) -> tuple[Context, Workspace]:
        local, work = self._local, self._workspace(longest)
        dense = dense_seeds(self.index.reference.genome) if has_short_reads else NO_SEEDS
        context = local.context
        if not (
            context
            and local.model is model
            and context.dense_seeds is dense
            and context.scratch is work.scratch
        ):
            context = local.context = self._context(model, dense, work)
            local.model = model
        return context, work

    def _context(self, model: Model, dense: Seeds, work: Workspace) -> Context:
        return Context(
            self._genome,
            self.index.reference.panel,
            self.index.seeds,
            dense,
            self._alt_contigs,
            self._kernel_settings,
            model.short_scores,
            model.diverged_scores,
            model.clustered_scores,
            model.long_scores,
            model.one_gap_scores,
            self._lenient_scores,
            with_more_places(model.inserts, self._size_score),
            self._chance_score,
            self._size_score,
            model.native_prior,
            model.known_share,
            work.scratch,
        )

    def _tally(self, reads: Reads, placed: Alignments, stride: int) -> Evidence:
        """Valid until this thread's next call."""
        evidence = self._local.evidence
        if evidence is None or len(evidence.sizes) < len(reads.rows):
            evidence = self._local.evidence = empty_evidence(len(reads.rows), self.settings)
        tally_reads(self._genome, reads, placed, stride, evidence)
        return evidence

    def _workspace(self, longest: int) -> Workspace:
        work = self._local.work
        if work is None or work.capacity < longest:
            capacity = MAX_SHORT_READ if longest <= MAX_SHORT_READ else longest * 5 // 4
            work = self._local.work = Workspace.allocate(capacity, self.settings.band)
        return work


def _long_reads(reads: Reads) -> tuple[int, int]:
    """The length of the longest read, and how many are long."""
    longest = int(np.maximum.reduce(reads.rows["length"], initial=0))
    return longest, 0 if longest <= MAX_SHORT_READ else int(np.sum(reads.rows["length"] > MAX_SHORT_READ))


def _has_room(placed: Alignments) -> bool:
    return placed.row_count <= len(placed.rows)


def _allocate(reads: int, rows: int, operations: int, adapters: Adapters) -> Alignments:
    primaries, proper = np.empty(reads, np.int32), np.zeros(reads, np.uint8)
    cigars, mds = np.empty(operations + SLACK, np.uint32), np.empty(4 * operations + SLACK, np.uint8)
    return Alignments(
        primaries, proper, Trim.zeros(reads), Alignment.empty(rows), cigars, mds, 0, 0, 0, adapters
    )
