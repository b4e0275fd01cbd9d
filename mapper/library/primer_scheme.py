"""Reads a scheme of primers from a BED file, as ARTIC and PrimalScheme publish them, and checks it.

contig  start  end  name  [pool  [strand  [sequence  [attributes]]]]
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from index.bases import ALPHABET, COMPLEMENTS, encode_bases
from mapper.io.bed import BedRecord, bed_records
from mapper.io.header import printable
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log
from seedmap_runtime.streams import display_name

# What follows the side tells alternatives apart: _alt, _alt2, _1. The last side in a name counts.
_ARTIC_NAME = re.compile(r"(.+)[_-](LEFT|RIGHT|PROBE)(?![a-z]).*", re.IGNORECASE)
_OTHER_NAME = re.compile(r"(.+)[_-](F|FWD?|FORWARD|R|REV|REVERSE)(?:[_-]?(?:alt)?\d*)", re.IGNORECASE)
_NUMBER = re.compile(r"[_-](\d+)$")
_MODIFICATION = re.compile(r"/[^/]*/")  # as in /5Phos/ACGT
_OTHER_REFERENCE = "is the scheme for another reference?"

MIN_IDENTITY = 0.7  # of a sequence that fits the reference; by chance a quarter of its bases match
# Shares of the primers that fit. Published schemes for diverse viruses have primers for strains far from
# their reference, and in the worst of them two fifths fit.
REFUSED_BELOW, DOUBTED_BELOW = 0.25, 0.75
MAX_SHIFT = 1  # bases by which a sequence may miss its interval, as some schemes count from 1

BasesOf = Callable[[str, int, int], bytes]  # of a contig's interval, as far as that lies on the contig


class Primer(NamedTuple):
    contig: str
    start: int
    end: int
    is_left: bool
    amplicon: str
    pool: str
    sequence: str  # from 5' to 3', or empty


class Amplicon(NamedTuple):
    """One whose right primers lie before its left ones crosses the origin of a circular contig."""

    name: str
    contig: str
    pool: str
    lefts: list[tuple[int, int]]  # the start and end of each alternative
    rights: list[tuple[int, int]]

    @property
    def insert(self) -> tuple[int, int]:
        """What lies between the innermost primers."""
        return max(end for _, end in self.lefts), min(start for start, _ in self.rights)

    @property
    def extent(self) -> tuple[int, int]:
        return min(start for start, _ in self.lefts), max(end for _, end in self.rights)

    @property
    def crosses_origin(self) -> bool:
        return self.insert[1] < self.extent[0]


def read_scheme(path: Path, lengths: Mapping[str, int], bases_of: BasesOf) -> list[Amplicon]:
    """The amplicons, in the reference's order. `lengths` are its contigs'."""
    records = list(bed_records(path, lengths, either_way=True))
    try:
        primers = [primer for record in records if (primer := _primer_of(record, lengths))]
        if not primers:
            raise SeedmapError("it has no primers")
        groups = list(_groups(primers))
        _check_sequences(groups, bases_of, display_name(path))
        amplicons = list(map(_amplicon_of, groups))
    except SeedmapError as error:
        raise SeedmapError(f"{display_name(path)}: {error}") from None
    ranks = {name: rank for rank, name in enumerate(lengths)}
    return sorted(amplicons, key=lambda amplicon: (ranks[amplicon.contig], amplicon.extent, amplicon.name))


def _primer_of(record: BedRecord, lengths: Mapping[str, int]) -> Primer | None:
    """None for a probe, which is no part of any read."""
    _check_place(record, lengths)
    name, pool, strand, sequence = [*record.further_columns(), "", "", "", ""][:4]
    if match := _ARTIC_NAME.fullmatch(name):
        if match[2].upper() == "PROBE":
            return None
        is_left = match[2].upper() == "LEFT"
    elif match := _OTHER_NAME.fullmatch(name):  # a gene's forward primer may lie on the reverse strand
        is_left = strand == "+" if strand in ("+", "-") else match[2][0] in "Ff"
    else:
        found = f"the name {name!r:.60}" if name else "no name"
        raise SeedmapError(
            f"line {record.line} has {found}, but a primer's must tell its amplicon and side, "
            "as virus_1_LEFT and virus_1_RIGHT do"
        )
    sequence = _MODIFICATION.sub("", sequence).upper()
    sequence = sequence if set(sequence) <= set(ALPHABET) else ""
    end = min(record.end, lengths[record.contig])  # a primer's tail may hang over
    return Primer(record.contig, record.start, end, is_left, match[1], pool, sequence)


def _check_place(record: BedRecord, lengths: Mapping[str, int]) -> None:
    if record.contig not in lengths:
        first = repr(next(iter(lengths)))
        has = f"only {first}" if len(lengths) == 1 else f"{first} and {len(lengths) - 1:,} more"
        cause = f"names the contig {record.contig!r:.100}, but the reference has {has}"
    elif record.start >= lengths[record.contig]:
        cause = f"starts at {record.start:,}, but {record.contig!r} has {lengths[record.contig]:,} bases"
    else:
        return
    raise SeedmapError(f"line {record.line} {cause}: {_OTHER_REFERENCE}")


def _check_sequences(groups: Sequence[list[Primer]], bases_of: BasesOf, name: str) -> None:
    """Each end of an amplicon needs only one alternative that fits."""
    ends = (
        [p for p in group if p.sequence and p.is_left == side] for group in groups for side in (True, False)
    )
    fits = [any(_fits(primer, bases_of) for primer in primers) for primers in ends if primers]
    fact = (
        f"at {fits.count(False):,} of {len(fits):,} ends of amplicons, the primer's sequence is not the "
        f"reference's: {_OTHER_REFERENCE}"
    )
    if sum(fits) < REFUSED_BELOW * len(fits):
        raise SeedmapError(fact)
    if sum(fits) < DOUBTED_BELOW * len(fits):
        log.warning(f"{name}: {fact}")


def _fits(primer: Primer, bases_of: BasesOf) -> bool:
    """Compares from the 3' end, since the 5' end may have a tail."""
    ours = encode_bases(primer.sequence)[::-1]
    for shift in sorted(range(-MAX_SHIFT, MAX_SHIFT + 1), key=abs):
        site = encode_bases(bases_of(primer.contig, primer.start + shift, primer.end + shift).decode())
        theirs = site[::-1] if primer.is_left else COMPLEMENTS[site]
        count = min(len(ours), len(theirs))
        if count and (ours[:count] & theirs[:count] != 0).sum() >= MIN_IDENTITY * count:
            return True
    return False


def _groups(primers: Sequence[Primer]) -> Iterator[list[Primer]]:
    """Each amplicon's primers. As in ARTIC's tools, they share a contig and a number, whatever precedes that.

    But in a panel that numbers each gene's amplicons from 1, the whole names count.
    """
    numbered: dict[tuple[str, str], dict[str, list[Primer]]] = defaultdict(lambda: defaultdict(list))
    for primer in primers:
        number = _NUMBER.search(primer.amplicon)
        key = primer.contig, (number[1].lstrip("0") if number else f"_{primer.amplicon}")
        numbered[key][primer.amplicon].append(primer)
    for by_name in numbered.values():
        groups = list(by_name.values())
        if any(_belong_together(one, other) for one, other in combinations(groups, 2)):
            groups = [[primer for group in groups for primer in group]]
        yield from groups


def _belong_together(one: list[Primer], other: list[Primer]) -> bool:
    """Whether either lacks a side, or their primers overlap."""
    if any(len({primer.is_left for primer in group}) == 1 for group in (one, other)):
        return True
    return any(a.is_left == b.is_left and a.start < b.end and b.start < a.end for a in one for b in other)


def _amplicon_of(primers: list[Primer]) -> Amplicon:
    first = min(primers, key=lambda primer: (not primer.is_left, primer))
    lefts, rights = (
        sorted({(p.start, p.end) for p in primers if p.is_left == side}) for side in (True, False)
    )
    amplicon = Amplicon(printable(first.amplicon), first.contig, printable(first.pool), lefts, rights)
    if not (lefts and rights):
        raise SeedmapError(f"the amplicon {amplicon.name} has no {'right' if lefts else 'left'} primer")
    return amplicon
