"""One thread's memory. Most of it is sized for the worst read, and never touched."""

import numpy as np

from index.jit import Bundle
from index.jit.vectors import VECTOR_BYTES
from mapper.align.band import LANES, MAX_ROWS
from mapper.align.semiglobal import Band, aligned_scores
from mapper.settings import MAX_INSERT
from mapper.stages.chaining import MAX_GAP, RECENT_SLOTS
from mapper.stages.rescue import STRIDE
from mapper.stages.state import (
    LONG_READ,
    MAX_CANDIDATES,
    MAX_PARTS,
    SPARE_ANCHORS,
    Fragment,
    Path,
    Query,
    Run,
    Scratch,
)
from mapper.stages.stitching import MAX_WIDTH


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
    anchors = 2 * capacity + SPARE_ANCHORS
    letters, grades = np.zeros((2, capacity + 2 * VECTOR_BYTES), np.uint8)
    tile_letters, tile_grades = np.zeros((2, MAX_ROWS), np.uint8)
    return Scratch(
        band=Band.allocate(MAX_ROWS, MAX_WIDTH) if capacity > LONG_READ else Band.allocate(capacity, width),
        path=Path(np.empty(3 * capacity + MAX_ROWS, np.uint32)),
        runs=Run.zeros(2),
        window=np.zeros(2 * capacity + 5 * MAX_GAP, np.uint8),
        letters=letters,
        grades=grades,
        tile_letters=tile_letters,
        tile_grades=tile_grades,
        words=np.zeros((diagonals + LONG_READ) // 32, np.int64),
        read_words=np.zeros(LONG_READ, np.int16),
        votes=aligned_scores(diagonals),
        anchors=np.empty(anchors, np.int64),
        chain_scores=np.empty(anchors, np.int32),
        chain_links=np.empty(anchors, np.int32),
        recent_anchors=np.empty(RECENT_SLOTS, np.int32),
        order=np.empty(MAX_CANDIDATES + anchors, np.int64),
        pieces=np.zeros(2 * MAX_PARTS + 4, np.int64),
    )
