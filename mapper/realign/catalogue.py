"""A tile's candidate variants, and what it costs a read to carry each."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from index.jit import Bundle, Bytes, Int32, Int32s, Int64, Int64s, Row, Table, kernel, routine
from mapper.realign.assembly import Edit
from mapper.realign.evidence import DEPTH_BITS, Sightings
from mapper.realign.limits import MAX_LENGTH
from mapper.realign.reads import AlignedRead, last_block
from mapper.realign.tiles import Tile
from mapper.realign.variants import Variant, Variants, normalise, novel_cost
from mapper.scoring import PHRED, Scores

MAX_EDITS = 200_000  # beyond this, the rarest are forgotten
MIN_VOTES = 2
COMMON = 0.1  # variants with at least this share cost the same, so that none draws reads by its numbers
COMMON_COST = 2 * PHRED
LONE_DEPTH = 200  # at greater depth, what only one read shows is no candidate for others
NEARBY = 24  # a gap this far beyond a read's end may come into reach through another gap
MIN_SNV_SHARE = 0.02
UNLISTED = -1  # the number of a variant that the catalogue lacks
RIVAL_REACH = 31  # neighbours on either side


class Votes(Row):
    count: Int32
    sole: Int32  # from reads that no other variant explains
    rivals: Int64  # a bit for each neighbour in the catalogue that explains any of the other reads


class Catalogue(Bundle):
    variants: Variants  # by start
    reaches: Int32s  # the greatest end of each variant and all before it
    pool: Bytes  # its last MAX_LENGTH bytes are for the gaps of the read in hand
    votes: Annotated[Table, Votes]

    @classmethod
    def of(cls, variants: Variants, pool: Bytes) -> "Catalogue":
        variants["number"] = np.arange(len(variants))
        votes = Votes.zeros(len(variants))
        return cls(variants, np.maximum.accumulate(variants["end"]), pool, votes)


class Candidates:
    """Counts sightings, and makes catalogues of them: the `ballot` to vote on, then the `elected`."""

    def __init__(self, tile: Tile, scores: Scores) -> None:
        self._tile, self._scores = tile, scores
        self._counts: Counter[Edit] = Counter()
        self._substitutions: Counter[int] = Counter()
        self._known: set[Edit] = set()
        # `ballot` fills these: the first by place, and the others by variant.
        self._depths = self._is_known = self._novel_costs = np.empty(0, np.int64)

    def add_sighted(self, seen: Sightings) -> None:
        self._counts.update(_edits_of(seen.gaps[: seen.gap_count], seen.pool[: seen.pool_used]))
        if len(self._counts) > MAX_EDITS:
            self._counts = Counter(dict(self._counts.most_common(MAX_EDITS // 2)))

    def add_assembled(self, edits: Iterable[Edit]) -> None:
        self._counts.update(self._normalised(edits) * MIN_VOTES)

    def add_known(self, edits: Iterable[Edit]) -> None:
        self._known.update(self._normalised(edits))

    def _normalised(self, edits: Iterable[Edit]) -> list[Edit]:
        variants, pool = _table_of(list(edits))
        settle_variants(variants, pool, self._tile, self._scores)
        return _edits_of(variants, pool)

    def ballot(self, seen: Sightings) -> Catalogue:
        """Here the more common of two variants costs less, so that it wins the reads that fit both."""
        self._depths = np.maximum(np.cumsum(seen.depth_steps), 1)
        # A gap that another in its read kept from sliding left is normalised only now.
        counted = Counter[Edit]()
        for edit, count in zip(self._normalised(self._counts), self._counts.values()):
            counted[edit] += count
        edits = sorted(edit for edit in counted.keys() | self._known if edit[1] != len(edit[2]))
        variants, pool = _table_of(edits)
        settle_variants(variants, pool, self._tile, self._scores)
        is_known = np.array([edit in self._known for edit in edits], bool)
        counts = np.array([counted[edit] for edit in edits], np.int64) + MIN_VOTES * is_known
        kept = (counts > 1) | (self._depths[variants["start"] >> DEPTH_BITS] < LONE_DEPTH)
        variants, self._is_known = variants[kept], is_known[kept]
        self._novel_costs = variants["cost"].copy()
        variants["cost"] = self._costs(variants, counts[kept], 1.0)
        return Catalogue.of(variants, pool)

    def elected(self, ballot: Catalogue) -> Catalogue:
        """A variant with one vote stays at the cost of a new gap, and one with none is dropped.

        So is one that no read needs, if a rival is needed. In a repeat, reads that stop short of a
        variant's far side often agree on a false one.
        """
        variants = ballot.variants.copy()
        votes = np.where(_are_aliases(ballot.votes), 0, ballot.votes["count"]) + MIN_VOTES * self._is_known
        shared = self._costs(variants, votes, COMMON)
        variants["cost"] = np.where(votes >= MIN_VOTES, shared, self._novel_costs)
        return Catalogue.of(variants[votes > 0], ballot.pool)

    def _costs(self, variants: Variants, counts: np.ndarray, common: float) -> np.ndarray:
        shares = np.maximum(counts, 1) / self._depths[variants["start"] >> DEPTH_BITS]
        costs = COMMON_COST - np.rint(PHRED * 10 * np.log10(np.minimum(shares / common, 1)))
        return np.minimum(costs, self._novel_costs)

    def add_substitutions(self, seen: Int64s) -> None:
        kinds, counts = np.unique(seen, return_counts=True)
        self._substitutions.update(dict(zip(kinds.tolist(), counts.tolist())))

    def tolerate_snvs(self) -> None:
        """Lets reads carry the sample's SNVs for nothing, so that no gap is made to explain one away."""
        substitutions, counts = np.array(list(self._substitutions.items()), np.int64).reshape(-1, 2).T
        places, letters = substitutions >> 4, (substitutions & 0xF).astype(np.uint8)
        real = counts >= np.maximum(MIN_VOTES, MIN_SNV_SHARE * self._depths[places >> DEPTH_BITS])
        np.bitwise_or.at(self._tile.tolerant, places[real], letters[real])


def _are_aliases(votes: Annotated[Table, Votes]) -> np.ndarray:
    is_needed = np.pad(votes["sole"] >= MIN_VOTES, RIVAL_REACH)
    has_needed_rival = np.zeros(len(votes), bool)
    for bit in range(2 * RIVAL_REACH + 1):
        has_needed_rival |= (votes["rivals"] >> bit & is_needed[bit : bit + len(votes)]).astype(bool)
    return has_needed_rival & (votes["sole"] == 0)


def _edits_of(variants: Variants, pool: Bytes) -> list[Edit]:
    letters = pool.tobytes()
    rows = variants[["start", "deleted", "letters_at", "inserted"]].tolist()
    return [(start, deleted, letters[at : at + length]) for start, deleted, at, length in rows]


def _table_of(edits: list[Edit]) -> tuple[Variants, Bytes]:
    variants = Variant.zeros(len(edits))
    variants["start"] = [start for start, _, _ in edits]
    variants["deleted"] = [deleted for _, deleted, _ in edits]
    variants["inserted"] = [len(letters) for _, _, letters in edits]
    variants["letters_at"] = np.cumsum(variants["inserted"]) - variants["inserted"]
    pool = bytearray().join([*(letters for _, _, letters in edits), bytes(MAX_LENGTH)])
    return variants, np.frombuffer(pool, np.uint8)


@kernel
def settle_variants(variants: Variants, pool: Bytes, tile: Tile, scores: Scores) -> None:
    """Normalises each, and gives it the cost of a new gap."""
    for number in range(len(variants)):
        variant = variants[number]
        normalise(variant, pool, tile.letters, 1)
        variant.cost = novel_cost(scores, variant)


@routine
def variants_near(catalogue: Catalogue, read: AlignedRead) -> Variants:
    """Those that the read may touch, its clipped bases included, and perhaps a few more."""
    start, end = read.blocks[0].diagonal - NEARBY, last_block(read).diagonal + read.length + NEARBY
    low, high = 0, len(catalogue.variants)
    while low < high:
        middle = low + high >> 1
        if catalogue.reaches[middle] >= start:
            high = middle
        else:
            low = middle + 1
    while high < len(catalogue.variants) and catalogue.variants[high].start <= end:
        high += 1
    return catalogue.variants[low:high]
