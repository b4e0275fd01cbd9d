"""One thread's memory. Most of it is sized for the worst read, and never touched."""

import numpy as np

from index.jit import Bundle
from index.jit.vectors import VECTOR_BYTES
from mapper.align.band import LANES, MAX_ROWS
from mapper.align.semiglobal import Band, aligned_scores
from mapper.settings import MAX_INSERT
from mapper.stages.long_state import MAX_WIDTH, LongScratch, cigar_size, window_size
from mapper.stages.rescue import STRIDE
from mapper.stages.state import LONG_READ, MAX_CANDIDATES, SPARE_SEEDS, Fragment, Path, Query, Scratch


class Workspace(Bundle):
    capacity: int  # the longest read
    scratch: Scratch
    piece: Query
    loading: Fragment
    locating: Fragment
    anchoring: Fragment
    aligning: Fragment

    @classmethod
    def allocate(cls, capacity: int, band: int) -> "Workspace":
        fragments = (Fragment(Query.allocate(capacity), Query.allocate(capacity)) for _ in range(4))
        return cls(capacity, _allocate_scratch(capacity, band), Query.allocate(capacity), *fragments)


def _allocate_scratch(capacity: int, band: int) -> Scratch:
    width = (2 * band // LANES + 4) * LANES  # both margins, and the diagonals that extension can span
    diagonals = 2 * MAX_INSERT + LONG_READ + 2 * STRIDE
    letters, grades = np.zeros((2, capacity + 2 * VECTOR_BYTES), np.uint8)
    return Scratch(
        band=Band.allocate(MAX_ROWS, MAX_WIDTH) if capacity > LONG_READ else Band.allocate(capacity, width),
        path=Path(np.empty(cigar_size(capacity), np.uint32)),
        long=LongScratch.allocate(capacity),
        window=np.zeros(window_size(capacity), np.uint8),
        letters=letters,
        grades=grades,
        words=np.zeros((diagonals + LONG_READ) // 32, np.int64),
        read_words=np.zeros(LONG_READ, np.int16),
        votes=aligned_scores(diagonals),
        order=np.empty(MAX_CANDIDATES + capacity + SPARE_SEEDS, np.int64),
    )
