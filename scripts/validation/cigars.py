"""CIGARs as lists of (operation, length), and what they say when laid over a read and a contig."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from pysam import CDEL, CDIFF, CEQUAL, CHARD_CLIP, CINS, CMATCH, CREF_SKIP, CSOFT_CLIP

Cigar = list[tuple[int, int]]

LETTERS = "MIDNSHP=X"
ALIGNED = frozenset(map(int, (CMATCH, CEQUAL, CDIFF)))
GAPS = frozenset(map(int, (CINS, CDEL)))
CLIPS = frozenset(map(int, (CSOFT_CLIP, CHARD_CLIP)))
IN_RECORD = ALIGNED | {int(CINS), int(CSOFT_CLIP)}
IN_READ = IN_RECORD | CLIPS
ON_REFERENCE = ALIGNED | {int(CDEL), int(CREF_SKIP)}


def parse(text: str) -> Cigar:
    return [(LETTERS.index(base), int(length)) for length, base in re.findall(r"(\d+)(\D)", text)]


def spell(cigar: Cigar) -> str:
    return "".join(f"{length}{LETTERS[kind]}" for kind, length in cigar if length)


def total(cigar: Cigar, kinds: frozenset[int]) -> int:
    return sum(length for kind, length in cigar if kind in kinds)


def merged(cigar: Cigar, kinds: frozenset[int] = ALIGNED, into: int = CMATCH) -> Cigar:
    """With these kinds spelled as one, no empty operation, and like neighbours joined."""
    renamed = ((into if kind in kinds else kind, length) for kind, length in cigar if length)
    return [(kind, sum(length for _, length in run)) for kind, run in groupby(renamed, lambda item: item[0])]


def clips(cigar: Cigar) -> tuple[int, int]:
    """The bases clipped before and after, whether soft or hard."""
    return total(cigar[:2], CLIPS) * (cigar[0][0] in CLIPS), total(cigar[-2:], CLIPS) * (
        cigar[-1][0] in CLIPS
    )


def walk(cigar: Cigar, start: int) -> Iterator[tuple[int, int, int, int]]:
    """Each operation's kind and length, and where it starts in the record's bases and on the contig."""
    at, place = 0, start
    for kind, length in cigar:
        yield kind, length, at, place
        at += length * (kind in IN_RECORD)
        place += length * (kind in ON_REFERENCE)


class Columns:
    """The pairs of bases that a CIGAR aligns. As in samtools, N never matches."""

    def __init__(self, cigar: Cigar, start: int, bases: str, contig: str) -> None:
        ours, theirs, count = [], [], 0
        self.deletions: list[tuple[int, str]] = []  # the column that follows each, and its bases
        for kind, length, at, place in walk(cigar, start):
            if kind in ALIGNED:
                ours.append(bases[at : at + length])
                theirs.append(contig[place : place + length])
                count += length
            elif kind == CDEL:
                self.deletions.append((count, contig[place : place + length]))
        self.reference = "".join(theirs)
        read, reference = (np.frombuffer(text.encode(), np.uint8) for text in ("".join(ours), self.reference))
        self.unequal = (read != reference) | (read == ord("N"))
        self.edits = int(np.count_nonzero(self.unequal)) + total(cigar, GAPS)

    def md(self) -> str:
        mismatches = [(column, 1, self.reference[column]) for column in self.unequal.nonzero()[0].tolist()]
        deletions = [(column, 0, f"^{bases}") for column, bases in self.deletions]
        parts, done = [], 0
        for column, width, text in sorted(mismatches + deletions, key=lambda event: event[:2]):
            parts.append(f"{column - done}{text}")
            done = column + width
        return f"{''.join(parts)}{len(self.reference) - done}"
