"""Assembles an insertion that no read shows whole, from the tails that run into it from either side.

rightward tails   ======ACGGTCATTGACC
leftward tails                ATTGACCTTAGGCA======
insertion               ACGGTCATTGACCTTAGGCA
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from index.jit import Bytes
from mapper.realign.evidence import LEFTWARD, RIGHTWARD, Sightings
from mapper.realign.limits import MAX_GAP

Edit = tuple[int, int, bytes]  # a place, how many bases are deleted there, and the letters inserted

MIN_TAILS = 3  # on each side; two are often copies of one chimeric molecule
MAX_TAILS = 12  # that go into one consensus
MAX_SITES = 200_000
NEAR = 40  # how far apart the two sides may leave the reference
# Bases inserted for each that is deleted. Tails also meet across a stretch that is dense in SNVs, and drawn
# as an insertion and a deletion, those would be hidden from a caller.
MIN_GROWTH = 4
MIN_SHARED = 6  # first bases that MIN_TAILS tails must agree on
MIN_OVERLAP = 12
BASES_PER_MISMATCH = 20  # in the overlap


class Tails:
    """The longest tails at each place where reads leave the reference."""

    def __init__(self) -> None:
        self._sites: dict[tuple[int, int], list[bytes]] = defaultdict(list)  # letters read outward

    def add(self, seen: Sightings) -> None:
        rows, pool = seen.tails[: seen.tail_count], seen.pool[: seen.pool_used].tobytes()
        for place, step, at, length in rows[["start", "number", "letters_at", "inserted"]].tolist():
            tails = self._sites[step, place]
            tails.append(pool[at : at + length][::step])
            if len(tails) > 2 * MAX_TAILS:
                tails[:] = _longest(tails)
        if len(self._sites) > MAX_SITES:
            kept = sorted(self._sites.items(), key=lambda site: -len(site[1]))[: MAX_SITES // 2]
            self._sites = defaultdict(list, kept)

    def insertions(self, reference: Bytes) -> Iterator[Edit]:
        sites = sorted(site for site, tails in self._sites.items() if len(tails) >= MIN_TAILS)
        ends = [place for step, place in sites if step == LEFTWARD]
        for start in (place for step, place in sites if step == RIGHTWARD):
            near = ends[bisect_left(ends, start - NEAR) : bisect_right(ends, start + NEAR)]
            head = _consensus(self._sites[RIGHTWARD, start]) if near else b""
            # In deep data nearly every place has tails, so only the likeliest partners are tried.
            for end in sorted(near, key=lambda end: (-len(self._sites[LEFTWARD, end]), abs(end - start)))[:2]:
                joined = join(head, _consensus(self._sites[LEFTWARD, end])[::-1])
                # Where the two sides pass each other, the haplotype has the bases between them twice.
                twice = reference[end:start].tobytes()
                if joined and (end - start) * MIN_GROWTH <= len(joined) <= MAX_GAP - len(twice):
                    yield start, max(end - start, 0), joined + twice


def _longest(tails: list[bytes]) -> list[bytes]:
    return sorted(tails, key=len, reverse=True)[:MAX_TAILS]


def _consensus(tails: list[bytes]) -> bytes:
    """Empty if the tails have little in common, as those of chimeras do."""
    tails = _longest(tails)
    if Counter(tail[:MIN_SHARED] for tail in tails).most_common(1)[0][1] < MIN_TAILS:
        return b""
    return bytes(max(filter(None, column), key=column.count) for column in zip_longest(*tails))


def join(head: bytes, tail: bytes) -> bytes:
    """The sequence that starts as `head` does and ends as `tail` does; empty unless just one length fits.

    Either may reach beyond the other's end.
    """
    if min(len(head), len(tail)) < MIN_OVERLAP:
        return b""
    rows, columns = np.nonzero(np.frombuffer(head, np.uint8)[:, None] == np.frombuffer(tail, np.uint8))
    lengths = np.arange(len(head) + len(tail))
    matches = np.bincount(rows - columns + len(tail), minlength=len(lengths))
    overlaps = np.minimum(lengths, len(head)) - np.maximum(lengths - len(tail), 0)
    fitting = lengths[(overlaps >= MIN_OVERLAP) & (overlaps - matches <= overlaps // BASES_PER_MISMATCH)]
    if len(fitting) != 1:
        return b""
    # A read is most reliable near its anchor, so each side gives the half of the overlap that is next to it.
    length = int(fitting[0])
    middle = (max(length - len(tail), 0) + min(length, len(head))) // 2
    return head[:middle] + tail[len(tail) - (length - middle) :]
