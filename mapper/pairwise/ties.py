"""All the paths that share the best score: counted without listing them, and listed one at a time."""

from collections import Counter
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import groupby

import numpy as np

from mapper.align.cigars import DELETION, INSERTION, MATCH
from mapper.pairwise.engine import Filled, check_memory, table_bytes
from mapper.pairwise.grid import ANYWHERE, CORNER, EDGES, Cell, Grid, Path

Step = tuple[int, int]  # kind and length


class Ties:
    """The co-optimal paths. One that only extends another beyond its end is left out."""

    def __init__(self, grid: Grid, max_memory: int) -> None:
        needed = table_bytes(grid, wide=True)
        check_memory(needed, max_memory, "without a narrower band, finding every optimal alignment")
        self._filled = Filled(grid, needed, wide=True)
        self._score = self._filled.score
        # Linear gaps are walked letter by letter. Others are one step, and two of a kind may not be adjacent.
        self._is_linear = not grid.max_gap_open and not grid.frameshift
        self._longest = 1 if self._is_linear else max(grid.corner)
        self._ends = dict.fromkeys(self._find_ends(grid))

    def count(self) -> int:
        total = 0
        # For each cell, the ways from there to an end, by the kind of their first step.
        ways = {end: Counter({MATCH: 1}) for end in self._ends}
        queue = sorted((-row, -column) for row, column in ways)
        while queue:
            row, column = heappop(queue)
            onward = ways.pop(cell := Cell(-row, -column))
            steps = self._filled.steps_back(cell, self._longest)
            if not steps:
                total += onward.total()
            for step in steps:
                if (before := _before(cell, step)) in self._ends:
                    continue
                if before not in ways:
                    ways[before] = Counter()
                    heappush(queue, (-before.row, -before.column))
                ways[before][step[0]] += sum(n for kind, n in onward.items() if self._may_meet(step[0], kind))
        return total

    def __iter__(self) -> Iterator[Path]:
        for end in self._ends:
            yield from self._paths_to(end)

    def _paths_to(self, end: Cell) -> Iterator[Path]:
        """A depth-first search. It remembers the cells that led to no start, and tries each only once."""
        taken: list[Step] = []
        dead_ends: set[tuple[Cell, int]] = set()
        found, steps = 0, self._filled.steps_back(end, self._longest)
        if not steps:
            yield Path(self._score, end, end, [])
        stack = [(end, MATCH, iter(steps), found)]
        while stack:
            cell, onward, untried, found_before = stack[-1]
            if (step := next(untried, None)) is None:
                if found == found_before:
                    dead_ends.add((cell, onward))
                del stack[-1], taken[-1:]
                continue
            before = _before(cell, step)
            if before in self._ends or (before, step[0]) in dead_ends or not self._may_meet(step[0], onward):
                continue
            if steps := self._filled.steps_back(before, self._longest):
                taken.append(step)
                stack.append((before, step[0], iter(steps), found))
            else:
                found += 1
                runs = groupby([step, *reversed(taken)], lambda step: step[0])
                yield Path(self._score, before, end, [(kind, sum(n for _, n in run)) for kind, run in runs])

    def _may_meet(self, kind: int, onward: int) -> bool:
        return self._is_linear or kind == MATCH or kind != onward

    def _find_ends(self, grid: Grid) -> Iterator[Cell]:
        rows, columns = grid.corner
        if grid.end == CORNER:
            yield grid.corner
        elif grid.start != ANYWHERE or self._score > 0:  # an empty local alignment is none
            for row in range(rows + 1):
                first, scores = self._filled.row(row)
                for column in (first + np.flatnonzero(scores == self._score)).tolist():
                    if column == columns or grid.end == ANYWHERE or (grid.end == EDGES and row == rows):
                        yield Cell(row, column)


def _before(cell: Cell, step: Step) -> Cell:
    kind, length = step
    return Cell(cell.row - length * (kind != INSERTION), cell.column - length * (kind != DELETION))
