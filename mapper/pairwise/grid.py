"""One alignment problem in integers: all that the engine knows of sequences, scores and modes.

The target runs down the rows and the query along the columns. Cell (row, column) stands for the first `row`
letters of the target against the first `column` of the query, and lies on diagonal `row - column`.

A gap that skips letters a to b - 1 of a sequence costs enter[a] + leave[b]. That one form covers linear,
affine and position-specific costs, and stays the same when the sequences are reversed.
"""

from typing import Any, NamedTuple

import numpy as np

from seedmap_runtime.jit import Bundle, Int32s, Int64s, Table
from seedmap_runtime.jit.vectors import VECTOR_BYTES

# Where a path may start, or end: in the corner; in the outer column, which frees that end of the target;
# in the outer row or column; or in any cell.
CORNER, COLUMN, EDGES, ANYWHERE = range(4)
NO_DROP = -1
NOTHING_BLOCKED = np.zeros(0, np.int64)


class Cell(NamedTuple):
    row: int
    column: int


class Path(NamedTuple):
    score: int
    start: Cell
    end: Cell
    operations: list[tuple[int, int]]  # kind and length, as in a CIGAR


class Grid(Bundle):
    query: Int32s  # (columns,) each letter's *kind*, its index in `scores`
    target: Int32s  # (rows,)
    scores: Int32s  # (target kinds * query kinds,)
    query_kinds: int
    query_enter: Int32s  # (columns + 1,) the first is 0
    query_leave: Int32s
    target_enter: Int32s  # (rows + 1,)
    target_leave: Int32s
    frameshift: int  # what a gap costs extra if its length is no multiple of 3
    start: int
    end: int
    low: int  # the band's diagonals, both included
    high: int
    x_drop: int
    x_reach: int  # no longer gap survives the X-drop
    blocked: Int64s  # cells that no pair of letters may lead to, as sorted row * (columns + 1) + column
    best_pair: int  # no pair of letters scores more than this, which is 0 or more
    worst_pair: int  # nor costs more than this
    max_gap_open: int  # the highest cost of opening a gap

    @property
    def corner(self) -> Cell:
        return Cell(len(self.target), len(self.query))

    @property
    def ceiling(self) -> int:
        """An upper bound on every cell's score."""
        return min(len(self.target), len(self.query)) * self.best_pair

    @property
    def span(self) -> int:
        """The range of numbers that filling this grid needs."""
        pairs = min(len(self.target), len(self.query)) + 1
        gaps = self.query_leave.item(-1) + self.target_leave.item(-1)
        return pairs * (self.best_pair + self.worst_pair) + gaps + 4 * (self.max_gap_open + self.frameshift)

    def window(self, row: int) -> slice:
        """The columns of a row that lie in the band."""
        first = max(row - self.high, 0)
        return slice(first, max(min(row - self.low, len(self.query)) + 1, first))

    def part(self, first: Cell, last: Cell, start: int = CORNER, end: int = CORNER) -> "Grid":
        rows, columns = np.divmod(self.blocked, len(self.query) + 1)
        inside = (rows > first.row) & (rows <= last.row) & (columns > first.column) & (columns <= last.column)
        down, along = slice(first.row, last.row + 1), slice(first.column, last.column + 1)
        return self.replace(
            query=self.query[first.column : last.column],
            target=self.target[first.row : last.row],
            **_gaps("query", self.query_enter[along], self.query_leave[along]),
            **_gaps("target", self.target_enter[down], self.target_leave[down]),
            start=start,
            end=end,
            low=self.low - first.row + first.column,
            high=self.high - first.row + first.column,
            blocked=((rows - first.row) * (last.column - first.column + 1) + columns - first.column)[inside],
        )

    def reversed(self) -> "Grid":
        rows, columns = self.corner
        return self.replace(
            query=self.query[::-1].copy(),
            target=self.target[::-1].copy(),
            **_gaps("query", self.query_leave[::-1], self.query_enter[::-1]),
            **_gaps("target", self.target_leave[::-1], self.target_enter[::-1]),
            start=self.end,
            end=self.start,
            low=rows - columns - self.high,
            high=rows - columns - self.low,
            blocked=(rows + 2) * (columns + 1) - self.blocked[::-1],
        )


def _gaps(side: str, enter: Int32s, leave: Int32s) -> dict[str, Int32s]:
    """Moves the costs so that enter[0] is 0, which keeps them as small as they can be."""
    return {f"{side}_enter": enter - enter[0], f"{side}_leave": leave + enter[0]}


def aligned(count: int, lane: Any) -> Table:
    """An empty array that starts on a cache line. A vector across two takes twice as long to access."""
    spare = np.empty(count + VECTOR_BYTES, lane)
    skip = -spare.ctypes.data % VECTOR_BYTES // spare.itemsize
    return spare[skip : skip + count]
