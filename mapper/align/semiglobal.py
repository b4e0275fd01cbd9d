"""Banded alignment of a whole read within a target, with its path.

Each end of the read is FREE to lie anywhere in the band and to be clipped, or WHOLE (anywhere, but not
clipped), or fixed to a lane. An alignment starts and ends with a match. Only the cells' best scores are
kept: the path is found again from them, which costs less than recording it for every cell.
"""

import numpy as np

from mapper.align.band import IMPOSSIBLE, LANES, add_pairs, is_all_plain, pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, reverse_operations
from mapper.model.scoring import Scores, gap_cost
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int16s, UInt32s, inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import (
    Vector,
    largest,
    load,
    load_as,
    mask_bits,
    ramp,
    running_max,
    shift_back,
    splat,
    splat_last,
    store,
    vmax,
    where,
)

FREE, WHOLE = -1, -2
HOPELESS = IMPOSSIBLE // 2  # a score this low may have been through saturation


class Band(Bundle):
    """Scratch space, the shape of the problem, and its answer."""

    cells: Int16s  # (rows + 1, width) the best score of each cell, below a row of IMPOSSIBLE
    short_gaps: Int16s  # (width + LANES,) the score of an insertion that reaches the next row
    long_gaps: Int16s  # the same on the long gaps' line
    cigar: UInt32s  # (3 * rows,)

    width: Counter = 0  # a multiple of LANES
    first_lane: Counter = FREE
    last_lane: Counter = FREE
    start_clip: Counter = 0  # the cost of clipping a FREE end
    end_clip: Counter = 0

    score: Counter = 0  # with the cost of clips
    read_start: Counter = 0
    read_end: Counter = 0
    target_start: Counter = 0
    target_end: Counter = 0
    cigar_length: Counter = 0

    @classmethod
    def allocate(cls, rows: int, width: int) -> "Band":
        gaps = aligned_scores(width + LANES), aligned_scores(width + LANES)
        return cls(aligned_scores((rows + 1) * width), *gaps, np.empty(3 * rows, np.uint32))


def aligned_scores(count: int) -> Int16s:
    """Starts on a cache line, so that no vector straddles two."""
    spare = np.empty(count + LANES, np.int16)
    return spare[-spare.ctypes.data // 2 % LANES :][:count]


@inline
def width_for(diagonals: int) -> int:
    return (diagonals + LANES - 1) // LANES * LANES


@routine
def align(band: Band, scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes) -> bool:
    """Solves the problem that `band` is set to, and says whether it has an answer.

    bases, quality_indices: (rows,) at least one and at most MAX_ROWS. target: (rows + width,).
    """
    row, lane = fill(band, scores, bases, quality_indices, target)
    if band.score < HOPELESS:
        return False
    trace(band, scores, bases, quality_indices, target, row, lane)
    return True


@routine
def fill(band: Band, scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes) -> tuple[int, int]:
    """Computes every cell and the best score. Returns the row and lane where that alignment ends."""
    width, plain, lanes = band.width, is_all_plain(target), ramp(band.cells)
    _reset(band)
    best = best_rows = splat(lanes, IMPOSSIBLE)
    for row in range(len(bases)):
        deletions = splat(lanes, IMPOSSIBLE), splat(lanes, IMPOSSIBLE)
        base, quality_index, start = bases[row], quality_indices[row], _start_score(band, row)
        for at in range(0, width, LANES):
            before = vmax(load(band.cells, row * width + at), start)
            matched = add_pairs(before, scores, base, quality_index, load_as(lanes, target, row + at), plain)
            cells, deletions = _add_gaps(band, scores, at, matched, deletions)
            store(band.cells, (row + 1) * width + at, cells)
            best_rows = where(matched > best, splat(lanes, row), best_rows)
            best = vmax(best, matched)
    row, lane = len(bases) - 1, _best_last_lane(band, scores, bases, quality_indices, target)
    if band.last_lane != FREE or band.score >= largest(best) - band.end_clip:
        return row, lane
    # Of clips that score alike, the shortest.
    row = largest(where(best == largest(best), best_rows, 0))
    band.score = largest(best) - band.end_clip
    return row, best_lane(band, row)


@inline
def _reset(band: Band) -> None:
    nothing = splat(band.cells, IMPOSSIBLE)
    for at in range(0, band.width + LANES, LANES):
        store(band.short_gaps, at, nothing)
        store(band.long_gaps, at, nothing)
    for at in range(0, band.width, LANES):
        store(band.cells, at, nothing if band.first_lane >= 0 else splat(nothing, 0))
    if band.first_lane >= 0:
        band.cells[band.first_lane] = 0


@inline
def _start_score(band: Band, row: int) -> int:
    """Of an alignment that clips the rows above this one."""
    return -band.start_clip if band.first_lane == FREE and row else IMPOSSIBLE


@inline
def _add_gaps(
    band: Band, scores: Scores, at: int, matched: Vector, deletions: tuple[Vector, Vector]
) -> tuple[Vector, tuple[Vector, Vector]]:
    """One vector of cells, and the deletions on both lines that run on into the row's next vector."""
    short_insertion = shift_back(load(band.short_gaps, at), load(band.short_gaps, at + LANES))
    long_insertion = shift_back(load(band.long_gaps, at), load(band.long_gaps, at + LANES))
    cells = vmax(matched, vmax(short_insertion, long_insertion))
    short, short_carry = _delete(cells, scores.gap_open, scores.gap_extend, deletions[0])
    long, long_carry = _delete(cells, scores.long_open, scores.long_extend, deletions[1])
    cells = vmax(cells, vmax(short, long))
    store(band.short_gaps, at, vmax(cells - scores.gap_open, short_insertion) - scores.gap_extend)
    store(band.long_gaps, at, vmax(cells - scores.long_open, long_insertion) - scores.long_extend)
    return cells, (short_carry, long_carry)


@inline
def _delete(cells: Vector, open_cost: int, extend_cost: int, carried: Vector) -> tuple[Vector, Vector]:
    """Each lane's best deletion. Adding a slope makes all lanes' gaps comparable, so a running max does."""
    slope = ramp(cells) * extend_cost
    sources = vmax(running_max(cells + slope), carried)
    return sources - (slope + open_cost), splat_last(sources) - LANES * extend_cost


@routine
def _best_last_lane(band: Band, scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes) -> int:
    """Sets the score of the best alignment that takes in the last base, and returns its lane."""
    row, lanes, best = len(bases) - 1, ramp(band.cells), 0
    band.score = IMPOSSIBLE
    for at in range(0, band.width, LANES):
        before = vmax(load(band.cells, row * band.width + at), _start_score(band, row))
        facing = load_as(lanes, target, row + at)
        matched = add_pairs(before, scores, bases[row], quality_indices[row], facing, False)
        if band.last_lane >= 0:
            matched = where(lanes + at == band.last_lane, matched, IMPOSSIBLE)
        if largest(matched) > band.score:
            band.score = largest(matched)
            best = at + trailing_zeros(mask_bits(matched == band.score))
    return best


@routine
def best_lane(band: Band, row: int) -> int:
    """The first lane with the row's best score."""
    best, lane = IMPOSSIBLE, 0
    for at in range(0, band.width, LANES):
        cells = load(band.cells, (row + 1) * band.width + at)
        if largest(cells) > best:
            best = largest(cells)
            lane = at + trailing_zeros(mask_bits(cells == best))
    return lane


@inline
def cell(band: Band, row: int, lane: int) -> int:
    return band.cells[(row + 1) * band.width + lane]


@routine
def trace(
    band: Band, scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes, row: int, lane: int
) -> None:
    """Walks back from the match in this cell. Matches win ties, which leaves gaps as far left as they go."""
    band.read_end, band.target_end = row + 1, row + lane + 1
    count, run = 0, 1
    while row and cell(band, row - 1, lane) >= _start_score(band, row):
        row -= 1
        while True:
            before = max(cell(band, row - 1, lane), _start_score(band, row))
            paired = pair_score(scores, bases[row], quality_indices[row], target[row + lane])
            if cell(band, row, lane) == before + paired:
                break
            inserted = _gap_into(band, scores, row, lane)
            if inserted == 0:
                break
            count, run = append(band.cigar, count, MATCH, run), 0
            count = append(band.cigar, count, INSERTION if inserted > 0 else DELETION, abs(inserted))
            row, lane = row - max(inserted, 0), lane + inserted
        run += 1
    band.cigar_length = append(band.cigar, count, MATCH, run)
    band.read_start, band.target_start = row, row + lane
    reverse_operations(band.cigar[: band.cigar_length])


@routine
def _gap_into(band: Band, scores: Scores, row: int, lane: int) -> int:
    """The gap that gave a cell its score: an insertion's length, or minus a deletion's. 0 if it saturated."""
    score = cell(band, row, lane)
    for length in range(1, band.width):
        source = score + gap_cost(scores, length)
        if length <= lane and cell(band, row, lane - length) == source:
            return -length
        if length <= row and lane + length < band.width and cell(band, row - length, lane + length) == source:
            return length
    return 0
