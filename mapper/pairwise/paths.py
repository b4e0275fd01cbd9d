"""One optimal path: from a table where that is small, and otherwise in linear memory (Myers and Miller)."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from mapper.align.cigars import DELETION, INSERTION, MATCH
from mapper.pairwise.engine import Filled, check_memory, table_bytes
from mapper.pairwise.grid import CORNER, NO_DROP, Cell, Grid, Path
from seedmap_runtime.errors import SeedmapError

# Round figures that affect only time and memory.
SMALL_TABLE = 1 << 25  # bytes; halving a larger grid is about as fast as writing its table
TRIAL_BAND = 200  # diagonals on each side, in the trial from which `_narrowed` gets a lower bound
_ORIGIN = Cell(0, 0)


def best_score(grid: Grid) -> int:
    return Filled(_narrowed(grid) if grid.end == CORNER and table_bytes(grid) > SMALL_TABLE else grid).score


def best_path(grid: Grid, max_memory: int) -> Path:
    needed, small = table_bytes(grid), min(SMALL_TABLE, max_memory)
    if needed <= small:
        return Filled(grid, needed).path()
    if grid.frameshift:
        check_memory(needed, max_memory, "without a narrower band, this alignment with frameshift costs")
        return Filled(grid, needed).path()
    if grid.x_drop != NO_DROP:  # how many cells survive is known only afterward
        for keep in (small, min(needed, max_memory)):
            if (filled := Filled(grid, keep)).fits:
                return filled.path()
        raise SeedmapError(f"this X-drop leaves more cells than fit the limit of {max_memory / 1e6:,.1f} MB")
    start, end = _ORIGIN, grid.corner
    if grid.end != CORNER:
        end = Filled(grid).end
    if grid.start != CORNER:
        back = Filled(grid.part(_ORIGIN, end, start=grid.start).reversed()).end
        start = Cell(end.row - back.row, end.column - back.column)
    pieces = list(_halved(grid.part(start, end), small))
    steps = (step for _, operations in pieces for step in operations)
    merged = [(kind, sum(step[1] for step in run)) for kind, run in groupby(steps, lambda step: step[0])]
    return Path(sum(score for score, _ in pieces), start, end, merged)


def separate_paths(grid: Grid, max_memory: int) -> Iterator[Path]:
    """Local paths, best first, of which no two share a pair of letters (Waterman and Eggert)."""
    while (path := best_path(grid, max_memory)).score > 0:
        yield path
        (row, column), width, blocked = path.start, len(grid.query) + 1, [grid.blocked]
        for kind, length in path.operations:
            if kind == MATCH:
                blocked.append(row * width + column + np.arange(1, length + 1) * (width + 1))
            row, column = row + length * (kind != INSERTION), column + length * (kind != DELETION)
        grid = grid.replace(blocked=np.sort(np.concatenate(blocked)))


def _halved(grid: Grid, small: int) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """The pieces of a path from corner to corner, each with its score."""
    if table_bytes(grid) > small:
        grid = _narrowed(grid)
    if len(grid.target) < 2 or table_bytes(grid) <= small:
        path = Filled(grid, table_bytes(grid)).path()
        yield path.score, path.operations
        return
    upper, lower = _crossing(grid)
    yield from _halved(grid.part(_ORIGIN, upper), small)
    if lower != upper:
        cost = grid.target_enter.item(upper.row) + grid.target_leave.item(lower.row)
        yield -cost, [(DELETION, lower.row - upper.row)]
    yield from _halved(grid.part(lower, grid.corner), small)


def _narrowed(grid: Grid) -> Grid:
    """A global grid with its band cut to the diagonals on which the optimum can lie.

    A trial in a narrow band gives a lower bound on the score. Each diagonal further out costs a path one
    pair and two gap letters, so beyond some width no path reaches that bound.
    """
    rows, columns = grid.corner

    def banded(width: int) -> Grid:
        low, high = min(0, rows - columns) - width, max(0, rows - columns) + width
        return grid.replace(low=max(grid.low, low), high=min(grid.high, high))

    trial = banded(TRIAL_BAND)
    if not rows or not columns or 4 * table_bytes(trial) > table_bytes(grid):
        return grid
    loss = grid.best_pair + int(np.diff(grid.query_leave).min() + np.diff(grid.target_leave).min())
    return banded((grid.ceiling - Filled(trial).score) // loss) if loss else grid


def _crossing(grid: Grid) -> tuple[Cell, Cell]:
    """Where an optimal path meets the middle row: one cell twice, or the two ends of a deletion across it."""
    columns, middle = len(grid.query), len(grid.target) // 2
    window = grid.window(middle)
    above, above_deleted = Filled(grid.part(_ORIGIN, Cell(middle, columns))).last_row()
    below, below_deleted = Filled(grid.part(Cell(middle, 0), grid.corner).reversed()).last_row()
    through = (above + below[::-1])[window]
    opened_twice = grid.target_enter.item(middle) + grid.target_leave.item(middle)
    across = (above_deleted + below_deleted[::-1])[window] + opened_twice
    if through.max() >= across.max():
        cell = Cell(middle, window.start + int(through.argmax()))
        return cell, cell
    cell = Cell(middle, window.start + int(across.argmax()))
    up = _last_deletion(grid.part(_ORIGIN, cell))
    down = _last_deletion(grid.part(cell, grid.corner).reversed())
    return Cell(middle - up, cell.column), Cell(middle + down, cell.column)


def _last_deletion(grid: Grid) -> int:
    """The length of the last deletion, in the best of the paths that end with a deletion."""
    opened = Filled(grid, last_column=True).last_column() - grid.target_enter
    return len(grid.target) - int(opened[:-1].argmax())
