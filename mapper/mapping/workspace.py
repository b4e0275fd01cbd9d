"""One thread's memory. It is sized for the worst case, so most of its pages are never touched."""

from typing import NamedTuple

import numpy as np

from mapper.align.band import LANES, MAX_ROWS
from mapper.align.gap_scan import GapScan
from mapper.align.semiglobal import Band, aligned_scores
from mapper.mapping.common.long_state import MAX_WIDTH, LongScratch, cigar_size, window_size
from mapper.mapping.common.state import MAX_CANDIDATES, SPARE_SEEDS, Bisection, Block, Path, Query, Scratch
from mapper.mapping.short.batch import InFlight
from mapper.mapping.short.rescue import VOTE_STRIDE
from mapper.model.constants import MAX_RESCUED, MAX_SHORT_READ
from mapper.model.settings import MAX_INSERT
from seedmap_runtime.jit.vectors import VECTOR_BYTES


class Workspace(NamedTuple):
    capacity: int  # the longest read
    scratch: Scratch
    short_reads: InFlight
    long_read: Query
    long_piece: Query

    @classmethod
    def allocate(cls, capacity: int, band: int) -> "Workspace":
        scratch = _allocate_scratch(capacity, band)
        return cls(capacity, scratch, InFlight.allocate(), Query.allocate(capacity), Query.allocate(capacity))


def _allocate_scratch(capacity: int, band: int) -> Scratch:
    width = (2 * band // LANES + 4) * LANES  # both margins, and the diagonals that extension can span
    diagonals = 2 * MAX_INSERT + MAX_SHORT_READ + 2 * VOTE_STRIDE
    bases, quality_indices = np.zeros((2, capacity + 2 * VECTOR_BYTES), np.uint8)
    return Scratch(
        band=Band.allocate(MAX_ROWS, MAX_WIDTH)
        if capacity > MAX_SHORT_READ
        else Band.allocate(capacity, width),
        gap_scan=GapScan.allocate(),
        path=Path(np.empty(cigar_size(capacity), np.uint32)),
        long=LongScratch.allocate(capacity),
        window=np.zeros(window_size(capacity), np.uint8),
        bases=bases,
        quality_indices=quality_indices,
        first_bases=np.zeros(MAX_CANDIDATES + VECTOR_BYTES, np.uint32),
        words=np.zeros((diagonals + MAX_SHORT_READ) // 32, np.int64),
        read_words=np.zeros(MAX_SHORT_READ + VECTOR_BYTES, np.int16),
        votes=aligned_scores(diagonals),
        voted=np.empty(MAX_RESCUED + 1, np.int64),
        order=np.empty(MAX_CANDIDATES + capacity + SPARE_SEEDS, np.int64),
        known_snvs=np.empty(MAX_SHORT_READ, np.int64),
        blocks=Block.empty(MAX_SHORT_READ),
        bisections=Bisection.empty(MAX_SHORT_READ),
    )
