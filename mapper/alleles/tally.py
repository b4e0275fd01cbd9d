"""Groups reads by the sequence that they carry, and tells alleles from sequencing errors.

Sequences are compared, and not CIGARs, so it does not matter where a mapper drew a gap.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from mapper.alleles.site import Gap, Site
from mapper.alleles.walks import OPEN_BASES, OPEN_LEFT, OPEN_RIGHT, SPANNING, Walk

KEPT_QUALITIES = 32  # reads of each sequence whose qualities are kept
MIN_QUALITY = 20
# the chance of one particular wrong base at MIN_QUALITY or more, PCR errors included
CONFIDENT_ERROR = 0.001
MAX_ERRORS = 3  # a read may have this many errors, or MAX_ERROR_SHARE of its bases if that is more
MAX_ERROR_SHARE = 0.05
MIN_OPEN_READS = 2  # a single read that ends in unplaced bases is taken for a chimera
OPEN_MARK = "..."


@dataclass(frozen=True, kw_only=True)
class Allele:
    sequence: str  # what stands in the region's place; "..." marks a side where no read reached the reference
    indel: str  # such as "1021:-5", "1021:+ACG" or "1021:-5+ACG", with commas between several; "" for none
    length_change: int | None  # None if no read shows the whole insertion
    reads: int
    share: float
    frameshift: bool | None
    microhomology: str  # of a plain deletion: the bases that stand at both of its ends


@dataclass
class _Carriers:
    """Reads with one sequence."""

    reads: int = 0
    qualities: list[tuple[int, bytes]] = field(default_factory=list)  # each with its offset in the sequence
    gaps: Counter[tuple[Gap, ...]] = field(default_factory=Counter)

    def merge(self, other: "_Carriers", offset: int = 0) -> None:
        """Adds the other's reads. `offset` is where the other's sequence starts in this one's."""
        self.reads += other.reads
        self.gaps += other.gaps
        self.qualities += [(offset + at, row) for at, row in other.qualities]

    def confident_reads(self, offsets: list[int]) -> float:
        """Estimates how many of the reads have a good quality at all of those offsets."""
        confident = sum(
            all(row[offset - at] >= MIN_QUALITY for offset in offsets if 0 <= offset - at < len(row))
            for at, row in self.qualities
        )
        return self.reads * confident / max(len(self.qualities), 1)


class _Member(NamedTuple):
    """Reads whose `sequence` replaces the reference from `low` to `high`."""

    low: int
    high: int
    sequence: str
    carriers: _Carriers


class Tally:
    """Counts the sequences that reads carry across a site."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._walks: dict[tuple[int, int, int, str], _Carriers] = defaultdict(_Carriers)

    def add(self, walk: Walk, bases: str, qualities: bytes) -> None:
        carriers = self._walks[walk.side, walk.low, walk.high, bases[walk.start : walk.end]]
        carriers.reads += 1
        carriers.gaps[walk.gaps] += 1
        if len(carriers.qualities) < KEPT_QUALITIES:
            carriers.qualities.append((0, qualities[walk.start : walk.end]))

    def alleles(self) -> list[Allele]:
        """The alleles, the commonest first."""
        groups = defaultdict(list)
        for (side, low, high, sequence), carriers in self._walks.items():
            size = len(sequence) - (high - low) if side == SPANNING else len(sequence)
            groups[side, size].append(_Member(low, high, sequence, carriers))
        rows: list[Allele] = []
        for (side, size), members in sorted(groups.items()):  # SPANNING sorts first, as `_add_open` needs
            if side == SPANNING:
                rows += self._whole(members, size)
            else:
                self._add_open(side, members, rows)
        total = sum(row.reads for row in rows)
        rows.sort(key=lambda row: (-row.reads, row.indel, row.sequence))
        return [replace(row, share=row.reads / total) for row in rows]

    def _whole(self, members: list[_Member], change: int) -> Iterator[Allele]:
        """The alleles of one length change. Sequences are padded with the reference to cover one interval."""
        site, by_sequence = self._site, defaultdict[str, _Carriers](_Carriers)
        low = min(site.start, *(member.low for member in members))
        high = max(site.end, *(member.high for member in members))
        for start, end, sequence, carriers in members:
            padded = site.bases(low, start) + sequence + site.bases(end, high)
            by_sequence[padded].merge(carriers, start - low)
        reference = site.bases(low, high)
        for sequence, reads in _denoised(by_sequence, reference if change == 0 else None).items():
            gap = site.leftmost(Gap(low, high - low, sequence))
            if not (gap.deleted and gap.inserted):
                gaps: tuple[Gap, ...] = (gap,) if change else ()
            else:  # there are substitutions or several gaps, and the reads' alignments tell which
                gaps = min(by_sequence[sequence].gaps.items(), key=lambda item: (-item[1], item[0]))[0]
            left = min(_shared(sequence, reference), site.start - low)
            right = min(_shared(sequence[left:][::-1], reference[::-1]), high - site.end)
            is_deletion = len(gaps) == 1 and not gaps[0].inserted
            homology = min(site.slack(gaps[0]), gaps[0].deleted) if is_deletion else 0
            yield Allele(
                sequence=sequence[left : len(sequence) - right],
                indel=",".join(map(str, gaps)),
                length_change=change,
                reads=reads,
                share=0.0,
                frameshift=change % 3 != 0,
                microhomology=site.bases(gaps[0].start, gaps[0].start + homology) if homology else "",
            )

    def _add_open(self, side: int, members: list[_Member], rows: list[Allele]) -> None:
        """Adds reads that end within an insertion: to its allele if others span it, or else as a new row."""
        by_sequence, breaks = defaultdict[str, _Carriers](_Carriers), {}
        for low, high, sequence, carriers in sorted(members, key=lambda member: member.carriers.reads):
            by_sequence[sequence].merge(carriers)
            breaks[sequence] = low if side == OPEN_LEFT else high  # the commonest comes last
        step = 1 if side == OPEN_RIGHT else -1
        for sequence, reads in _denoised(by_sequence, None).items():
            fitting = [
                (row.reads, number)
                for number, row in enumerate(rows)
                if row.length_change and _starts_like(row.sequence[::step], sequence[::step])
            ]
            if fitting:
                number = max(fitting)[1]
                rows[number] = replace(rows[number], reads=rows[number].reads + reads)
            elif reads >= MIN_OPEN_READS:
                rows.append(_open_allele(side, sequence, breaks[sequence], reads))


def _open_allele(side: int, sequence: str, position: int, reads: int) -> Allele:
    marked = sequence + OPEN_MARK if side == OPEN_RIGHT else OPEN_MARK + sequence
    size = OPEN_BASES + len(OPEN_MARK)
    inserted = marked[-size:] if side == OPEN_RIGHT else marked[:size]
    return Allele(
        sequence=marked,
        indel=str(Gap(position, 0, inserted)),
        length_change=None,
        reads=reads,
        share=0.0,
        frameshift=None,
        microhomology="",
    )


def _shared(text: str, other: str) -> int:
    """The length of their common prefix."""
    return sum(1 for _ in takewhile(bool, map(str.__eq__, text, other)))


def _starts_like(text: str, start: str) -> bool:
    return len(text) >= len(start) and sum(map(str.__ne__, text, start)) <= MAX_ERRORS


def _denoised(by_sequence: dict[str, _Carriers], reference: str | None) -> dict[str, int]:
    """Counts reads by allele, for sequences of one length.

    A sequence is merged into the nearest commoner one if sequencing errors could explain its reads: twice the
    expected number, plus three standard deviations, plus two.
    """
    order = sorted(by_sequence, key=lambda sequence: (-by_sequence[sequence].reads, sequence))
    if reference is not None:
        order = [reference, *(sequence for sequence in order if sequence != reference)]
    alleles: list[str] = []
    counts: Counter[str] = Counter()
    bases = np.empty((len(order), len(order[0])), np.uint8)
    for sequence in order:
        carriers, parent = by_sequence.get(sequence, _Carriers()), sequence
        bases[len(alleles)] = np.frombuffer(sequence.encode(), np.uint8)
        if alleles:
            ours = bases[len(alleles)]
            unlike = (bases[: len(alleles)] != ours) & (ours != ord("N"))
            nearest = int(unlike.sum(axis=1).argmin())
            offsets = np.flatnonzero(unlike[nearest]).tolist()
            expected = (counts[alleles[nearest]] + carriers.reads) * CONFIDENT_ERROR ** len(offsets)
            is_near = len(offsets) <= max(MAX_ERRORS, MAX_ERROR_SHARE * len(sequence))
            if is_near and carriers.confident_reads(offsets) <= 2 + 2 * expected + 3 * math.sqrt(expected):
                parent = alleles[nearest]
        if parent == sequence:
            alleles.append(sequence)
        counts[parent] += carriers.reads
    return {sequence: count for sequence, count in counts.items() if count}
