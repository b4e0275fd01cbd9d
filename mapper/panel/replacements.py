"""Aligns an allele that replaces several bases to those bases, and gives its SNVs and gaps instead.

Pangenome VCFs have alleles of many kb that differ from REF in a few places. Taken whole, such an allele would
be an insertion, and the reads within it would be left unmapped.
"""

import bisect
from collections import Counter
from collections.abc import Iterator

import numpy as np

from index.bases import BASE_TO_ASCII, WORD_BASES
from index.genome import Genome, Reference, fetch
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.align.semiglobal import Band, align, width_for
from mapper.io.samtools.reference import bases_of
from mapper.io.variants.records import Allele, Alleles
from mapper.model.scoring import HIGH_QUALITY, Rates, Scores, diverged, gap_cost, make_scores
from mapper.model.settings import Settings
from seedmap_runtime.jit import Bundle, Bytes, inline, kernel, routine
from seedmap_runtime.jit import Counter as Count
from seedmap_runtime.jit.scalars import copy

# All are judged.
MAX_WHOLE = 1000  # a longer allele is first cut at the words that it shares with REF
WORD = 24  # bases; such a word is seldom shared by chance
MAX_MARGIN = 200  # diagonals on each side of the band
MAX_WIDTH = 4096
MAX_UNRELATED = 20  # bases that are aligned even if they do not resemble each other


class Aligning(Bundle):
    genome: Genome
    scores: Scores
    band: Band
    bases: Bytes  # the allele, with a base of the reference on each side
    qualities: Bytes
    target: Bytes
    count: Count = 0  # of the rows that have been written


class ReplacementAligner:
    def __init__(self, reference: Reference) -> None:
        bases, target = np.zeros((2, MAX_ROWS + MAX_WIDTH + 2 * WORD_BASES), np.uint8)
        scores, qualities = (
            make_scores(diverged(Rates()), Settings()),
            np.full(MAX_ROWS, HIGH_QUALITY, np.uint8),
        )
        self._reference = reference
        self._work = Aligning(
            reference.genome, scores, Band.allocate(MAX_ROWS, MAX_WIDTH), bases, qualities, target
        )

    def simplified(self, alleles: Alleles, pool: Bytes) -> Alleles:
        """The new rows point into the same pool. An allele that does not resemble REF stays whole."""
        deleted, inserted = alleles["deleted"], alleles["inserted"]
        is_complex = (np.minimum(deleted, inserted) > 0) & (deleted + inserted > 2)
        if not is_complex.any():
            return alleles
        is_long = is_complex & (np.maximum(deleted, inserted) > MAX_WHOLE)
        pieces = [self._cut(allele, pool) for allele in alleles[is_long]]
        whole = np.concatenate([alleles[is_complex & ~is_long], *pieces])
        parts = Allele.empty(int(np.minimum(whole["deleted"], whole["inserted"]).sum()) * 3 + 2 * len(whole))
        align_replacements(self._work, whole, pool, parts)
        return np.concatenate([alleles[~is_complex], parts[: self._work.count]])

    def _cut(self, allele: np.void, pool: Bytes) -> Alleles:
        contig = int(allele["contig"])
        start = int(allele["position"] - self._reference.genome.starts[contig])
        old = bases_of(self._reference, contig, start, start + int(allele["deleted"]))
        new = BASE_TO_ASCII[pool[allele["bases_at"] :][: allele["inserted"]]].tobytes()
        bounds = np.array(list(_between_shared_words(old, new)), np.int64).reshape(-1, 4)
        pieces = np.full(len(bounds), allele, Allele.dtype)
        pieces["position"] += bounds[:, 0]
        pieces["bases_at"] += bounds[:, 1]
        pieces["deleted"], pieces["inserted"] = (bounds[:, 2:] - bounds[:, :2]).T
        return pieces


def _between_shared_words(old: bytes, new: bytes) -> Iterator[tuple[int, int, int, int]]:
    """The start in each, then the end in each, of the parts that differ."""
    old_start = new_start = 0
    for old_end, new_end in [*_collinear(_shared_words(old, new)), (len(old), len(new))]:
        if old_end >= old_start and new_end >= new_start:
            if old[old_start:old_end] != new[new_start:new_end]:
                yield old_start, new_start, old_end, new_end
            old_start, new_start = old_end + WORD, new_end + WORD


def _shared_words(old: bytes, new: bytes) -> list[tuple[int, int]]:
    """Of the words that occur once in each, those at a multiple of WORD in `old`, in its order."""
    old_counts, new_counts = (Counter(text[at : at + WORD] for at in range(len(text))) for text in (old, new))
    places = {new[at : at + WORD]: at for at in range(len(new) - WORD + 1)}
    words = ((at, old[at : at + WORD]) for at in range(0, len(old) - WORD + 1, WORD))
    return [(at, places[word]) for at, word in words if old_counts[word] == new_counts[word] == 1]


def _collinear(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The longest subsequence whose second members increase."""
    lowest_ends: list[int] = []
    lengths = []
    for _, place in pairs:
        lengths.append(length := bisect.bisect(lowest_ends, place))
        lowest_ends[length : length + 1] = [place]
    chain: list[tuple[int, int]] = []
    for pair, length in zip(reversed(pairs), reversed(lengths)):
        if length == len(lowest_ends) - len(chain) - 1:
            chain.append(pair)
    return chain[::-1]


@kernel
def align_replacements(work: Aligning, alleles: Alleles, pool: Bytes, parts: Alleles) -> None:
    """parts: three rows for each base of each allele's shorter side, and two more for each allele."""
    work.count = 0
    for number in range(len(alleles)):
        allele = alleles[number]
        if min(allele.deleted, allele.inserted) > 0 and _align(work, allele, pool):
            _add_differences(work, allele, parts)
        else:
            _add_part(work, allele, parts, (0, 0), (allele.deleted, allele.inserted))


@inline
def _align(work: Aligning, allele: Allele, pool: Bytes) -> bool:
    """From end to end. Returns whether the two sides resemble each other."""
    band, rows, shift = work.band, allele.inserted + 2, allele.deleted - allele.inserted
    shorter = min(allele.deleted, allele.inserted)
    band.width = width_for(abs(shift) + 1 + 2 * min(shorter // 2, MAX_MARGIN))
    if rows > MAX_ROWS or band.width > MAX_WIDTH:
        return False
    band.first_lane = (band.width - shift) // 2
    band.last_lane = band.first_lane + shift
    origin = allele.position - 1 - band.first_lane
    target = fetch(work.genome, allele.contig, origin, origin + rows + band.width, False, work.target)
    work.bases[0], work.bases[rows - 1] = target[band.first_lane], target[band.last_lane + rows - 1]
    copy(work.bases, 1, pool[allele.bases_at : allele.bases_at + allele.inserted])
    if not align(band, work.scores, work.bases[:rows], work.qualities[:rows], target):
        return False
    return shorter <= MAX_UNRELATED or band.score + gap_cost(work.scores, abs(shift)) > 0


@inline
def _add_differences(work: Aligning, allele: Allele, parts: Alleles) -> None:
    """Offsets count from the allele's start, so the base before it is at -1."""
    band, old, new = work.band, -1, -1
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number])
        deleted, inserted = length * int(kind != INSERTION), length * int(kind != DELETION)
        if kind != MATCH:
            _add_part(work, allele, parts, (old, new), (deleted, inserted))
        for at in range(length if kind == MATCH else 0):
            if work.bases[new + 1 + at] != work.target[band.first_lane + old + 1 + at]:
                _add_part(work, allele, parts, (old + at, new + at), (1, 1))
        old, new = old + deleted, new + inserted


@routine
def _add_part(
    work: Aligning, allele: Allele, parts: Alleles, offsets: tuple[int, int], sizes: tuple[int, int]
) -> None:
    """Each pair has the reference's side first."""
    parts[work.count] = allele
    part = parts[work.count]
    part.position, part.bases_at = allele.position + offsets[0], allele.bases_at + offsets[1]
    part.deleted, part.inserted = sizes
    work.count += 1
