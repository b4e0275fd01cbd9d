"""Runs the kernels on a grid: chooses 16-bit or 32-bit lanes, allocates memory, and reads the results."""

import numpy as np

from mapper.align.cigars import DELETION, INSERTION
from mapper.pairwise.fill import DELETIONS, FINISHED, PAIRS, PAUSED, SCORES, Kept, Sweep, fill
from mapper.pairwise.grid import Cell, Grid, Path, aligned
from mapper.pairwise.traceback import steps_back, trace
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int16s, Int32s, Table, UInt32s, kernel
from seedmap_runtime.jit.vectors import VECTOR_BYTES

NARROW_SPAN, WIDE_SPAN = (1 << 15) - 1, (1 << 31) - 1
PAUSE_AFTER = 1 << 27  # cells between checks for Ctrl-C; a round figure that takes a fraction of a second
UNREACHED = -(1 << 40)
_NO_ROWS, _NO_COLUMN = Kept.zeros(0), np.zeros(0, np.int32)


@kernel
def fill_narrow(grid: Grid, sweep: Sweep, work: Int16s, cells: Int16s) -> int:
    return fill(grid, sweep, work, cells)


@kernel
def fill_wide(grid: Grid, sweep: Sweep, work: Int32s, cells: Int32s) -> int:
    return fill(grid, sweep, work, cells)


@kernel
def trace_narrow(grid: Grid, sweep: Sweep, cells: Int16s, cigar: UInt32s) -> int:
    return trace(grid, sweep, cells, cigar)


@kernel
def trace_wide(grid: Grid, sweep: Sweep, cells: Int32s, cigar: UInt32s) -> int:
    return trace(grid, sweep, cells, cigar)


@kernel
def list_steps(grid: Grid, sweep: Sweep, cells: Int32s, row: int, column: int, steps: UInt32s) -> int:
    return steps_back(grid, sweep, cells, row, column, steps)


def check_memory(needed: int, allowed: int, job: str) -> None:
    if needed > allowed:
        limit = f"the memory limit is {allowed / 1e6:,.1f} MB"
        raise SeedmapError(f"{job} needs {needed / 1e6:,.1f} MB, and {limit}")


def check_span(span: float) -> None:
    if span >= WIDE_SPAN:
        raise SeedmapError("the sequences are too long for scores so large or fine: 32 bits would overflow")


def table_bytes(grid: Grid, wide: bool = False) -> int:
    """The bytes needed to keep every cell of the band."""
    rows, columns = grid.corner
    cell_size = 4 if wide or grid.span >= NARROW_SPAN else 2
    return (rows + 1) * (min(columns + 1, grid.high - grid.low + 1) * cell_size + Kept.dtype.itemsize)


class Filled:
    """A filled grid. Up to `keep` bytes of cells are kept for the traceback."""

    def __init__(self, grid: Grid, keep: int = 0, wide: bool = False, last_column: bool = False) -> None:
        rows, columns = grid.corner
        self.grid, self._is_wide = grid, wide or grid.span >= NARROW_SPAN
        lane, size = (np.int32, 4) if self._is_wide else (np.int16, 2)
        dead, lanes = -(1 << 8 * size - 1), VECTOR_BYTES // size
        width = (columns // lanes + 2) * lanes
        kinds = len(grid.scores) // grid.query_kinds
        self._work = aligned((PAIRS + min(kinds, rows)) * width, lane)
        self._cells = np.empty(keep // size, lane)
        self._sweep = Sweep(
            width,
            dead,
            np.zeros(kinds, np.int32),
            Kept.zeros(rows + 1) if keep else _NO_ROWS,
            np.full(rows + 1, dead, np.int32) if last_column else _NO_COLUMN,
            PAUSE_AFTER,
            longest_gap=max(rows, columns),
        )
        run, outcome = fill_wide if self._is_wide else fill_narrow, PAUSED
        while outcome == PAUSED:
            outcome = run(grid, self._sweep, self._work, self._cells)
        self.fits = outcome == FINISHED
        self._lowest = dead + grid.ceiling + 1  # a lower score derives from a dead cell

    @property
    def score(self) -> int:
        return self._sweep.score

    @property
    def end(self) -> Cell:
        return Cell(self._sweep.row, self._sweep.column)

    def path(self) -> Path:
        score, (row, column) = self.score, self.end
        cigar = np.empty(row + column + 1, np.uint32)
        count = (trace_wide if self._is_wide else trace_narrow)(self.grid, self._sweep, self._cells, cigar)
        operations = _unpacked(cigar[:count])
        row -= sum([length for kind, length in operations if kind != INSERTION])
        column -= sum([length for kind, length in operations if kind != DELETION])
        return Path(score, Cell(row, column), self.end, operations)

    def steps_back(self, cell: Cell, longest: int) -> list[tuple[int, int]]:
        """Every last operation of an optimal path to the cell. The lanes must be wide."""
        steps, self._sweep.longest_gap = np.empty(2 * longest + 1, np.uint32), longest
        return _unpacked(steps[: list_steps(self.grid, self._sweep, self._cells, *cell, steps)])

    def row(self, number: int) -> tuple[int, Table]:
        """The first column that was kept of a row, and the scores from there on."""
        first, stop, offset = self._sweep.kept[number].tolist()
        return first, self._live(self._cells[offset + first : offset + stop])

    def last_row(self) -> tuple[Table, Table]:
        """Each cell's best score, and its best that ends in a deletion. Only the band's are valid."""
        lines = self._work.reshape(-1, self._sweep.width)[:, : len(self.grid.query) + 1]
        deleted = lines[DELETIONS].astype(np.int64) - self.grid.target_leave[-1]
        return self._live(lines[SCORES]), self._live(deleted)

    def last_column(self) -> Table:
        return self._live(self._sweep.last_column)

    def _live(self, scores: Table) -> Table:
        return np.where(scores >= self._lowest, scores.astype(np.int64), UNREACHED)


def _unpacked(cigar: UInt32s) -> list[tuple[int, int]]:
    return [(operation & 0xF, operation >> 4) for operation in cigar.tolist()]
