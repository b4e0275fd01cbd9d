"""Finds paths in a filled grid from its scores alone, so filling records no directions.

Joining two gaps never costs more than keeping them apart. An optimal path therefore has the best score of
every cell where a pair or a whole gap ends, and each step back is one whose cost explains the difference.
"""

from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of, reverse_operations
from mapper.pairwise.fill import Sweep, pair_score, shift_cost
from mapper.pairwise.grid import ANYWHERE, COLUMN, EDGES, Grid
from seedmap_runtime.jit import Int64s, Table, UInt32s, inline, routine

_OUTSIDE = -(1 << 40)


@inline
def trace(grid: Grid, sweep: Sweep, cells: Table, cigar: UInt32s) -> int:
    """Writes the best path, with its gaps to the left, and gives its number of operations.

    cigar: (rows + columns + 1,) the last is scratch.
    """
    row, column, count, step = sweep.row, sweep.column, 0, cigar[len(cigar) - 1 :]
    while steps_back(grid, sweep, cells, row, column, step):
        kind, length = kind_of(step[0]), length_of(step[0])
        count = append(cigar, count, kind, length)
        row -= length if kind != INSERTION else 0
        column -= length if kind != DELETION else 0
    reverse_operations(cigar[:count])
    return count


@inline
def steps_back(grid: Grid, sweep: Sweep, cells: Table, row: int, column: int, steps: UInt32s) -> int:
    """Writes the optimal steps into a cell, as many as fit. Gives their count, which is 0 at a start."""
    here, count = _cell(sweep, cells, row, column), 0
    if _is_start(grid, row, column, here):
        return 0
    paired = row > 0 and column > 0 and not _is_blocked(grid.blocked, row * (len(grid.query) + 1) + column)
    if paired and _cell(sweep, cells, row - 1, column - 1) + pair_score(grid, row, column) == here:
        count = append(steps, 0, MATCH, 1)
    for kind in range(INSERTION, DELETION + 1):
        down = int(kind == DELETION)
        enter = grid.target_enter if down else grid.query_enter
        leave = grid.target_leave if down else grid.query_leave
        end, length = row if down else column, 1
        while length <= min(end, sweep.longest_gap) and count < len(steps):
            there = _cell(sweep, cells, row - length * down, column - length * (1 - down))
            if there - enter[end - length] - leave[end] - shift_cost(grid, length) == here:
                steps[count] = length << 4 | kind
                count += 1
            if there + leave[end - length] - leave[end] + grid.frameshift < here:
                break  # a longer gap would have given that cell a higher score
            length += 1
    return count


@inline
def _cell(sweep: Sweep, cells: Table, row: int, column: int) -> int:
    kept = sweep.kept[row]
    return cells[kept.offset + column] if kept.first <= column < kept.stop else _OUTSIDE


@inline
def _is_start(grid: Grid, row: int, column: int, score: int) -> bool:
    if grid.start == ANYWHERE:
        return score == 0
    if grid.start == EDGES:
        return row == 0 or column == 0
    return column == 0 and (row == 0 or grid.start == COLUMN)


@routine
def _is_blocked(blocked: Int64s, cell: int) -> bool:
    low, high = 0, len(blocked)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if blocked[middle] < cell else (low, middle)
    return low < len(blocked) and blocked[low] == cell
