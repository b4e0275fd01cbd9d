"""The pair HMM that a scoring scheme stands for: a path weighs exp(lambda * score).

The emissions are the matrix's implied pair frequencies, and the transitions are the gap costs. Dividing by
the weight of all paths with their emissions summed out makes this a distribution over pairs of sequences of
the given lengths, whose likeliest path is the optimal alignment. All sums are taken in logarithms.
"""

from dataclasses import dataclass

import numpy as np

from mapper.pairwise.alignment import Alignment
from mapper.pairwise.engine import check_memory
from mapper.pairwise.fill import CODON
from mapper.pairwise.grid import ANYWHERE, COLUMN, CORNER, EDGES, Grid
from seedmap_runtime.jit import Table

_NEVER = -np.inf
_add = np.logaddexp


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the pair HMM says about two sequences, over all their alignments. Logarithms are natural."""

    log_likelihood: float  # of both sequences, given their lengths
    log_odds: float  # the same, against their being unrelated
    pairs: Table  # (query, target) the posterior probability that two letters are aligned

    def columns(self, alignment: Alignment) -> list[float]:
        """For each column, the probability of its pair; or of its one letter being paired with none."""
        query_alone, target_alone = (np.clip(1 - self.pairs.sum(axis), 0, 1) for axis in (1, 0))
        return [
            float(target_alone[j] if i is None else query_alone[i] if j is None else self.pairs[i, j])
            for i, j in alignment.columns
        ]


def posterior(grid: Grid, scale: float, log_background: float, max_memory: int) -> Posterior:
    """`scale` turns the grid's scores into natural logarithms."""
    rows, columns = grid.corner
    check_memory(8 * rows * columns, max_memory, "the table of posterior probabilities")
    pairs = np.zeros((rows, columns))
    total = _forward(grid, scale, scale, pairs)
    _forward(grid.reversed(), scale, scale, pairs[::-1, ::-1])
    scores = grid.scores.reshape(-1, grid.query_kinds)
    for row, kind in zip(pairs, grid.target):
        row[:] = np.exp(np.minimum(row + scale * scores[kind, grid.query] - total, 0))
    log_odds = total - _forward(grid, scale, 0, None)
    return Posterior(log_odds + log_background, log_odds, pairs.T)


def _forward(grid: Grid, gap_scale: float, pair_scale: float, before_pairs: Table | None) -> float:
    """The weight of all paths. Adds to `before_pairs` that of the paths that lead up to each pair."""
    (rows, columns), scores = grid.corner, grid.scores.reshape(-1, grid.query_kinds)
    frames = CODON if grid.frameshift else 1
    shift = gap_scale * grid.frameshift * (1 - np.eye(frames))  # by the frames of a gap's two ends
    frame_of = np.arange(columns + 1) % frames
    enter, leave = gap_scale * grid.query_enter, gap_scale * grid.query_leave
    deletions = np.full((frames, columns + 1), _NEVER)
    total, above = _NEVER, deletions[0].copy()
    for row in range(rows + 1):
        band = np.full(columns + 1, _NEVER)
        band[grid.window(row)] = 0
        starts = band + _allowed(grid.start, columns, row == 0)
        paired = np.full(columns + 1, _NEVER)
        if row:
            paired[1:] = above[:-1] + pair_scale * scores[grid.target[row - 1], grid.query] + band[1:]
            if before_pairs is not None:
                before_pairs[row - 1] += above[:-1]
        # A local path starts and ends with a pair, and no path runs along an edge that is free.
        opening = paired if grid.start == ANYWHERE else _add(paired, starts)
        deleted = _add.reduce(deletions - shift[row % frames, :, None]) + band
        deleted -= gap_scale * grid.target_leave[row]
        deleted[[at for at, rule in ((0, grid.start), (-1, grid.end)) if rule in (COLUMN, EDGES)]] = _NEVER
        inserted = np.full(columns + 1, _NEVER)
        if not (row == 0 and grid.start == EDGES) and not (row == rows and grid.end == EDGES):
            opened = np.where(frame_of == np.arange(frames)[:, None], _add(opening, deleted) - enter, _NEVER)
            running = _add.accumulate(opened, axis=1)[:, :-1] - shift[:, frame_of[1:]]
            inserted[1:] = _add.reduce(running) - leave[1:] + band[1:]
        opened = _add(opening, inserted)
        deletions[row % frames] = _add(deletions[row % frames], opened - gap_scale * grid.target_enter[row])
        above = _add(opened, deleted)
        if grid.start == ANYWHERE:
            above = _add(above, starts)
        ends = paired if grid.end == ANYWHERE else above + _allowed(grid.end, columns, row == rows)[::-1]
        total = _add(total, _add.reduce(ends[ends > _NEVER], initial=_NEVER))
    return float(_add(total, 0) if grid.end == ANYWHERE else total)  # with the empty path


def _allowed(rule: int, columns: int, is_outer_row: bool) -> Table:
    """0 in the cells of a row where a path may start."""
    cells = np.full(columns + 1, 0 if rule == ANYWHERE or (rule == EDGES and is_outer_row) else _NEVER, float)
    if is_outer_row or rule != CORNER:
        cells[0] = 0
    return cells
