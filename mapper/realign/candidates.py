"""A tile's candidate variants, and their costs: the prior against a read's carrying each."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from mapper.model.scoring import PHRED, Scores
from mapper.realign.assembly import Edit
from mapper.realign.evidence import DEPTH_BITS, Observations
from mapper.realign.parameters import (
    CANDIDATE_FLANK,
    COMMON_COST,
    COMMON_SHARE,
    MAX_LENGTH,
    MAX_OBSERVED,
    MAX_SINGLETON_DEPTH,
    MIN_SNV_SHARE,
    MIN_SUPPORT,
)
from mapper.realign.reads import AlignedRead, last_block
from mapper.realign.tiles import Tile
from mapper.realign.variants import Variant, Variants, normalise, novel_cost
from seedmap_runtime.jit import Bundle, Bytes, Int32, Int32s, Int64, Int64s, Row, Table, kernel, routine

NOT_CANDIDATE = -1  # the `number` of a read's own gap that is not among the candidates
COMPETITOR_REACH = 31  # candidates on either side that `Support.competitors` has a bit for


class Support(Row):
    """The reads that support one candidate."""

    count: Int32
    exclusive: Int32  # those that no other variant explains
    competitors: Int64  # a bit for each neighbouring candidate that explains any of the remaining reads


class Candidates(Bundle):
    variants: Variants  # sorted by start
    reaches: Int32s  # the greatest `end` of each variant and all before it
    pool: Bytes  # inserted bases; the last MAX_LENGTH bytes are scratch for the current read's gaps
    support: Annotated[Table, Support]

    @classmethod
    def of(cls, variants: Variants, pool: Bytes) -> "Candidates":
        variants["number"] = np.arange(len(variants))
        support = Support.zeros(len(variants))
        return cls(variants, np.maximum.accumulate(variants["end"]), pool, support)


class VariantCounter:
    """Counts observed variants. It makes the `candidates` of them, and later the `supported` ones."""

    def __init__(self, tile: Tile, scores: Scores) -> None:
        self._tile, self._scores = tile, scores
        self._counts: Counter[Edit] = Counter()
        self._substitutions: Counter[int] = Counter()
        self._known: set[Edit] = set()
        # `candidates` fills these: depths by coordinate >> DEPTH_BITS, and the others by variant.
        self._depths = self._is_known = self._novel_costs = np.empty(0, np.int64)

    def add_observed(self, observed: Observations) -> None:
        self._counts.update(
            _edits_of(observed.gaps[: observed.gap_count], observed.pool[: observed.pool_used])
        )
        if len(self._counts) > MAX_OBSERVED:
            self._counts = Counter(dict(self._counts.most_common(MAX_OBSERVED // 2)))

    def add_proposed(self, edits: Iterable[Edit]) -> None:
        """These become candidates, but unlike the known ones they still need the support of reads."""
        self._counts.update(self._normalised(edits) * MIN_SUPPORT)

    def add_known(self, edits: Iterable[Edit]) -> None:
        self._known.update(self._normalised(edits))

    def _normalised(self, edits: Iterable[Edit]) -> list[Edit]:
        variants, pool = _table_of(list(edits))
        normalise_variants(variants, pool, self._tile, self._scores)
        return _edits_of(variants, pool)

    def candidates(self, observed: Observations) -> Candidates:
        """The variants to test against the reads. A commoner one costs less, and wins reads that fit both."""
        self._depths = np.maximum(np.cumsum(observed.depth_steps), 1)
        # Normalise again: another gap in the same read may have kept a gap from shifting left.
        counted = Counter[Edit]()
        for edit, count in zip(self._normalised(self._counts), self._counts.values()):
            counted[edit] += count
        edits = sorted(edit for edit in counted.keys() | self._known if edit[1] != len(edit[2]))
        variants, pool = _table_of(edits)
        normalise_variants(variants, pool, self._tile, self._scores)
        is_known = np.array([edit in self._known for edit in edits], bool)
        counts = np.array([counted[edit] for edit in edits], np.int64) + MIN_SUPPORT * is_known
        kept = (counts > 1) | (self._depths[variants["start"] >> DEPTH_BITS] < MAX_SINGLETON_DEPTH)
        variants, self._is_known = variants[kept], is_known[kept]
        self._novel_costs = variants["cost"].copy()
        variants["cost"] = self._costs(variants, counts[kept], 1.0)
        return Candidates.of(variants, pool)

    def supported(self, candidates: Candidates) -> Candidates:
        """Drops the candidates that no read supports, and those that `_are_redundant`.

        One with fewer than MIN_SUPPORT reads stays, but costs as much as a novel gap.
        """
        variants = candidates.variants.copy()
        support = (
            np.where(_are_redundant(candidates.support), 0, candidates.support["count"])
            + MIN_SUPPORT * self._is_known
        )
        shared = self._costs(variants, support, COMMON_SHARE)
        variants["cost"] = np.where(support >= MIN_SUPPORT, shared, self._novel_costs)
        return Candidates.of(variants[support > 0], candidates.pool)

    def _costs(self, variants: Variants, counts: np.ndarray, common: float) -> np.ndarray:
        """The Phred-scaled frequency of each variant, relative to `common`. At most a novel gap's cost."""
        shares = np.maximum(counts, 1) / self._depths[variants["start"] >> DEPTH_BITS]
        costs = COMMON_COST - np.rint(PHRED * 10 * np.log10(np.minimum(shares / common, 1)))
        return np.minimum(costs, self._novel_costs)

    def add_substitutions(self, observed: Int64s) -> None:
        kinds, counts = np.unique(observed, return_counts=True)
        self._substitutions.update(dict(zip(kinds.tolist(), counts.tolist())))

    def allow_snvs(self) -> None:
        """Lets the sample's SNVs score as matches, so that no gap is introduced to explain one."""
        substitutions, counts = np.array(list(self._substitutions.items()), np.int64).reshape(-1, 2).T
        coordinates, bases = substitutions >> 4, (substitutions & 0xF).astype(np.uint8)
        real = counts >= np.maximum(MIN_SUPPORT, MIN_SNV_SHARE * self._depths[coordinates >> DEPTH_BITS])
        np.bitwise_or.at(self._tile.with_snvs, coordinates[real], bases[real])


def _are_redundant(support: Annotated[Table, Support]) -> np.ndarray:
    """Whether other variants explain all of a candidate's reads, and one of those has reads of its own.

    In a repeat, reads that stop short of a variant's far side often agree on a false variant.
    """
    is_needed = np.pad(support["exclusive"] >= MIN_SUPPORT, COMPETITOR_REACH)
    has_needed_competitor = np.zeros(len(support), bool)
    for bit in range(2 * COMPETITOR_REACH + 1):
        has_needed_competitor |= (support["competitors"] >> bit & is_needed[bit : bit + len(support)]).astype(
            bool
        )
    return has_needed_competitor & (support["exclusive"] == 0)


def _edits_of(variants: Variants, pool: Bytes) -> list[Edit]:
    bases = pool.tobytes()
    rows = variants[["start", "deleted", "bases_at", "inserted"]].tolist()
    return [(start, deleted, bases[at : at + length]) for start, deleted, at, length in rows]


def _table_of(edits: list[Edit]) -> tuple[Variants, Bytes]:
    variants = Variant.zeros(len(edits))
    variants["start"] = [start for start, _, _ in edits]
    variants["deleted"] = [deleted for _, deleted, _ in edits]
    variants["inserted"] = [len(bases) for _, _, bases in edits]
    variants["bases_at"] = np.cumsum(variants["inserted"]) - variants["inserted"]
    pool = bytearray().join([*(bases for _, _, bases in edits), bytes(MAX_LENGTH)])
    return variants, np.frombuffer(pool, np.uint8)


@kernel
def normalise_variants(variants: Variants, pool: Bytes, tile: Tile, scores: Scores) -> None:
    """Left-aligns each variant, and gives it the cost of a novel gap."""
    for number in range(len(variants)):
        variant = variants[number]
        normalise(variant, pool, tile.bases, 1)
        variant.cost = novel_cost(scores, variant)


@routine
def variants_near(candidates: Candidates, read: AlignedRead) -> Variants:
    """The candidates that the read may touch, clipped bases included, and perhaps a few more."""
    start, end = (
        read.blocks[0].diagonal - CANDIDATE_FLANK,
        last_block(read).diagonal + read.length + CANDIDATE_FLANK,
    )
    low, high = 0, len(candidates.variants)
    while low < high:
        middle = low + high >> 1
        if candidates.reaches[middle] >= start:
            high = middle
        else:
            low = middle + 1
    while high < len(candidates.variants) and candidates.variants[high].start <= end:
        high += 1
    return candidates.variants[low:high]
