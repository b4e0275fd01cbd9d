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

from mapper.realign.evidence import LEFTWARD, RIGHTWARD, Observations
from mapper.realign.parameters import (
    BASES_PER_MISMATCH,
    MAX_BREAKPOINT_DISTANCE,
    MAX_BREAKPOINTS,
    MAX_INDEL_LENGTH,
    MAX_TAILS,
    MIN_GROWTH,
    MIN_OVERLAP,
    MIN_SHARED_PREFIX,
    MIN_TAILS,
)
from seedmap_runtime.jit import Bytes

Edit = tuple[int, int, bytes]  # a coordinate, how many bases are deleted there, and the bases inserted


class Tails:
    """The longest tails at each breakpoint, where reads stop matching the reference."""

    def __init__(self) -> None:
        # by direction and coordinate; read outward
        self._sites: dict[tuple[int, int], list[bytes]] = defaultdict(list)

    def add(self, observed: Observations) -> None:
        rows, pool = observed.tails[: observed.tail_count], observed.pool[: observed.pool_used].tobytes()
        for coordinate, step, at, length in rows[["start", "number", "bases_at", "inserted"]].tolist():
            tails = self._sites[step, coordinate]
            tails.append(pool[at : at + length][::step])
            if len(tails) > 2 * MAX_TAILS:
                tails[:] = _longest(tails)
        if len(self._sites) > MAX_BREAKPOINTS:
            kept = sorted(self._sites.items(), key=lambda site: -len(site[1]))[: MAX_BREAKPOINTS // 2]
            self._sites = defaultdict(list, kept)

    def insertions(self, reference: Bytes) -> Iterator[Edit]:
        """Yields each insertion that joins a rightward breakpoint to a leftward one nearby."""
        sites = sorted(site for site, tails in self._sites.items() if len(tails) >= MIN_TAILS)
        ends = [coordinate for step, coordinate in sites if step == LEFTWARD]
        for start in (coordinate for step, coordinate in sites if step == RIGHTWARD):
            near = ends[
                bisect_left(ends, start - MAX_BREAKPOINT_DISTANCE) : bisect_right(
                    ends, start + MAX_BREAKPOINT_DISTANCE
                )
            ]
            head = _consensus(self._sites[RIGHTWARD, start]) if near else b""
            # In deep data nearly every base has tails, so only the two best-supported partners are tried.
            for end in sorted(near, key=lambda end: (-len(self._sites[LEFTWARD, end]), abs(end - start)))[:2]:
                joined = join(head, _consensus(self._sites[LEFTWARD, end])[::-1])
                # If the breakpoints cross, the haplotype has the reference between them twice.
                twice = reference[end:start].tobytes()
                if joined and (end - start) * MIN_GROWTH <= len(joined) <= MAX_INDEL_LENGTH - len(twice):
                    yield start, max(end - start, 0), joined + twice


def _longest(tails: list[bytes]) -> list[bytes]:
    return sorted(tails, key=len, reverse=True)[:MAX_TAILS]


def _consensus(tails: list[bytes]) -> bytes:
    """The majority base at each offset. Empty if too few tails agree, as with chimeras."""
    tails = _longest(tails)
    if Counter(tail[:MIN_SHARED_PREFIX] for tail in tails).most_common(1)[0][1] < MIN_TAILS:
        return b""
    return bytes(max(filter(None, column), key=column.count) for column in zip_longest(*tails))


def join(head: bytes, tail: bytes) -> bytes:
    """Overlaps two consensus sequences. Empty unless exactly one overlap fits.

    The result starts as `head` does and ends as `tail` does. Either may reach beyond the other's end.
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
    # A tail is most reliable near its aligned end, so each side gives its nearer half of the overlap.
    length = int(fitting[0])
    middle = (max(length - len(tail), 0) + min(length, len(head))) // 2
    return head[:middle] + tail[len(tail) - (length - middle) :]
