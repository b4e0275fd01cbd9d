"""Fills a grid row by row, with vectors along the query. The same code serves 16-bit and 32-bit lanes.

With gap costs split into enter[a] + leave[b], the best gap into a cell is a running maximum of
score - enter: down each column for deletions, and along the row for insertions. This is Gotoh's recurrence
without its step-by-step extension, so a row needs no second pass.

A cell that no path reaches is *dead*, and holds the lanes' lowest number. Sums saturate, and the lanes are
wide enough that a score derived from a dead cell stays below every live one.
"""

from typing import Annotated

from mapper.pairwise.grid import ANYWHERE, COLUMN, CORNER, EDGES, NO_DROP, Grid
from seedmap_runtime.jit import Bundle, Counter, Int32, Int32s, Int64, Row, Table, inline, routine
from seedmap_runtime.jit.scalars import copy, leading_zeros, trailing_zeros
from seedmap_runtime.jit.vectors import (
    lane_count,
    largest,
    load,
    mask_bits,
    running_max,
    shift_up,
    splat,
    splat_last,
    store,
    vmax,
    where,
)

CODON = 3
PAUSED, FINISHED, OUT_OF_ROOM = range(3)

# The lines of the work space. IN_FRAME has one for each row modulo 3, PAIRS for each kind of target letter.
SCORES, DELETIONS, ENTER, LEAVE, IN_FRAME = range(5)
PAIRS = IN_FRAME + CODON


class Kept(Row):
    """Columns first to stop - 1 of a row are at cells[offset + column]."""

    first: Int32
    stop: Int32
    offset: Int64


class Sweep(Bundle):
    """The state of a fill between calls, and its result."""

    width: int  # of a line: the columns, and a vector to spare
    dead: int
    lines: Int32s  # (target kinds,) zeros at first; then the line of each kind that was met
    kept: Annotated[Table, Kept]  # (rows + 1,) zeros, or empty to keep no cells
    last_column: Int32s  # (rows + 1,) or empty; written only within the band
    pause_after: int  # cells
    longest_gap: Counter  # that the traceback takes in one step
    line_count: Counter = 0
    next_row: Counter = 0
    live_first: Counter = 0  # the columns that the X-drop leaves for the next row
    live_stop: Counter = 0
    cells_used: Counter = 0
    blocked_passed: Counter = 0  # how many of the grid's blocked cells lie in finished rows
    score: Counter = 0
    row: Counter = 0  # where the best path ends: of several cells, the first
    column: Counter = 0


@inline
def fill(grid: Grid, sweep: Sweep, work: Table, cells: Table) -> int:
    """Fills rows from `sweep.next_row` on. It gives PAUSED now and then, so that Python can heed Ctrl-C.

    work: ((PAIRS + kinds in the target) * width,) ends with the last row in SCORES and DELETIONS.
    """
    if sweep.next_row == 0:
        _prepare(grid, sweep, work)
    scores, done = _line(sweep, work, SCORES), 0
    for row in range(sweep.next_row, len(grid.target) + 1):
        if done > sweep.pause_after:
            sweep.next_row = row
            return PAUSED
        first = max(sweep.live_first, row - grid.high)
        stop = min(sweep.live_stop, row - grid.low + 1, len(grid.query) + 1)
        if first >= stop:
            continue
        if row == 0:
            _first_row(grid, scores, stop)
        else:
            _next_row(grid, sweep, work, row, first, stop)
        store(scores, stop, splat(scores, sweep.dead))
        done += stop - first
        if grid.x_drop != NO_DROP:
            first, stop = _prune(sweep, scores, first, stop, max(sweep.score, 0) - grid.x_drop)
            if first >= stop:
                break
            sweep.live_first, sweep.live_stop = first, stop + 1 + grid.x_reach
        _note_ends(grid, sweep, scores, row, first, stop)
        if len(sweep.kept):
            if sweep.cells_used + stop - first > len(cells):
                return OUT_OF_ROOM
            kept = sweep.kept[row]
            kept.first, kept.stop, kept.offset = first, stop, sweep.cells_used - first
            copy(cells, sweep.cells_used, scores[first:stop])
            sweep.cells_used += stop - first
    return FINISHED


@inline
def pair_score(grid: Grid, row: int, column: int) -> int:
    """The score of the two letters on the diagonal step into this cell."""
    return grid.scores[grid.target[row - 1] * grid.query_kinds + grid.query[column - 1]]


@inline
def shift_cost(grid: Grid, length: int) -> int:
    return grid.frameshift if length % CODON else 0


@inline
def _line(sweep: Sweep, work: Table, number: int) -> Table:
    return work[number * sweep.width : (number + 1) * sweep.width]


@routine
def _prepare(grid: Grid, sweep: Sweep, work: Table) -> None:
    for at in range(0, PAIRS * sweep.width, lane_count(work)):
        store(work, at, splat(work, sweep.dead))
    enter, leave = _line(sweep, work, ENTER), _line(sweep, work, LEAVE)
    for column in range(len(grid.query) + 1):
        enter[column], leave[column] = grid.query_enter[column], grid.query_leave[column]
    sweep.line_count, sweep.score, sweep.live_stop = PAIRS, sweep.dead, len(grid.query) + 1


@routine
def _first_row(grid: Grid, scores: Table, stop: int) -> None:
    for column in range(max(-grid.high, 0), stop):
        if grid.start >= EDGES or column == 0:
            scores[column] = 0
        elif grid.high >= 0:
            scores[column] = -grid.query_leave[column] - shift_cost(grid, column)


@inline
def _pairs_of(grid: Grid, sweep: Sweep, work: Table, row: int) -> Table:
    """The query profile for this row: its letter's score against each of the query's. Built on first use."""
    kind = grid.target[row - 1]
    if not sweep.lines[kind]:
        sweep.lines[kind] = sweep.line_count
        pairs = _line(sweep, work, sweep.line_count)
        sweep.line_count += 1
        pairs[0] = 0
        scores = grid.scores[kind * grid.query_kinds :]
        for at in range(len(grid.query)):
            pairs[at + 1] = scores[grid.query[at]]
    return _line(sweep, work, sweep.lines[kind])


@inline
def _next_row(grid: Grid, sweep: Sweep, work: Table, row: int, first: int, stop: int) -> None:
    """Fills one row. The scores of its blocked pairs are set to `dead` meanwhile."""
    pairs = _pairs_of(grid, sweep, work, row)
    row_start, passed = row * (len(grid.query) + 1), sweep.blocked_passed
    while passed < len(grid.blocked) and grid.blocked[passed] <= row_start + len(grid.query):
        if grid.blocked[passed] > row_start:
            pairs[grid.blocked[passed] - row_start] = sweep.dead
        passed += 1
    if grid.frameshift:
        _coding_row(grid, sweep, work, row, first, stop)
    else:
        _affine_row(grid, sweep, work, row, first, stop)
    for at in range(sweep.blocked_passed, passed):
        if grid.blocked[at] > row_start:
            pairs[grid.blocked[at] - row_start] = pair_score(grid, row, grid.blocked[at] - row_start)
    sweep.blocked_passed = passed


@inline
def _take_left(grid: Grid, sweep: Sweep, scores: Table, first: int) -> int:
    """Gives the score left of `first` in the row above, and marks that cell dead for the new row."""
    if first == 0:
        return sweep.dead if grid.start == CORNER else 0
    before, scores[first - 1] = scores[first - 1], sweep.dead
    return before


@inline
def _affine_row(grid: Grid, sweep: Sweep, work: Table, row: int, first: int, stop: int) -> None:
    """Overwrites the row above. The last vector runs past `stop`."""
    scores, deletions = _line(sweep, work, SCORES), _line(sweep, work, DELETIONS)
    enter, leave = _line(sweep, work, ENTER), _line(sweep, work, LEAVE)
    pairs = _pairs_of(grid, sweep, work, row)
    row_enter, row_leave = splat(work, grid.target_enter[row - 1]), splat(work, grid.target_leave[row])
    floor = splat(work, 0 if grid.start == ANYWHERE else sweep.dead)
    above_left, carried = splat(work, _take_left(grid, sweep, scores, first)), splat(work, sweep.dead)
    for at in range(first, stop, lane_count(work)):
        above = load(scores, at)
        deletion = vmax(load(deletions, at), above - row_enter)
        store(deletions, at, deletion)
        best = vmax(vmax(shift_up(above, above_left) + load(pairs, at), floor), deletion - row_leave)
        # A cell's own lane may take part: it stands for a gap of no letters, which gains nothing.
        insertion = running_max(best - load(enter, at))
        store(scores, at, vmax(best, vmax(insertion, carried) - load(leave, at)))
        above_left, carried = above, vmax(carried, splat_last(insertion))


@routine
def _coding_row(grid: Grid, sweep: Sweep, work: Table, row: int, first: int, stop: int) -> None:
    """Like `_affine_row`. A gap also pays for a frameshift unless its length is a multiple of 3."""
    scores, deletions = _line(sweep, work, SCORES), _line(sweep, work, DELETIONS)
    frame_above = _line(sweep, work, IN_FRAME + (row - 1) % CODON)
    frame_here = _line(sweep, work, IN_FRAME + row % CODON)
    pairs, floor = _pairs_of(grid, sweep, work, row), 0 if grid.start == ANYWHERE else sweep.dead
    insertion = in_frame = in_next_frame = in_last_frame = sweep.dead
    before = _take_left(grid, sweep, scores, first)
    for column in range(first, stop):
        opened = scores[column] - grid.target_enter[row - 1]
        deletions[column] = max(deletions[column], opened)
        frame_above[column] = max(frame_above[column], opened)
        deleted = max(deletions[column] - grid.frameshift, frame_here[column]) - grid.target_leave[row]
        inserted = max(insertion - grid.frameshift, in_frame) - grid.query_leave[column]
        before, scores[column] = scores[column], max(before + pairs[column], floor, deleted, inserted)
        opened = scores[column] - grid.query_enter[column]
        insertion = max(insertion, opened)
        in_frame, in_next_frame, in_last_frame = in_next_frame, in_last_frame, max(in_frame, opened)


@routine
def _prune(sweep: Sweep, scores: Table, first: int, stop: int, threshold: int) -> tuple[int, int]:
    """The X-drop: marks cells below the threshold dead, and gives the range of columns still alive."""
    live_first, live_stop = stop, first
    for at in range(first, stop, lane_count(scores)):
        values = load(scores, at)
        alive = values >= max(threshold, sweep.dead + 1)
        store(scores, at, where(alive, values, sweep.dead))
        bits = mask_bits(alive)
        if bits:
            live_first, live_stop = min(live_first, at + trailing_zeros(bits)), at + 64 - leading_zeros(bits)
    return live_first, live_stop


@inline
def _note_ends(grid: Grid, sweep: Sweep, scores: Table, row: int, first: int, stop: int) -> None:
    """Updates the best score and its cell from those of this row in which a path may end."""
    columns, is_last = len(grid.query), row == len(grid.target)
    if grid.end == ANYWHERE or (grid.end == EDGES and is_last):
        tops = load(scores, first)
        for at in range(first + lane_count(scores), stop, lane_count(scores)):
            tops = vmax(tops, load(scores, at))
        if mask_bits(tops > sweep.score):
            top = largest(tops)
            while not mask_bits(load(scores, first) == top):
                first += lane_count(scores)
            column = first + trailing_zeros(mask_bits(load(scores, first) == top))
            sweep.score, sweep.row, sweep.column = top, row, column
    elif stop > columns:
        if len(sweep.last_column):
            sweep.last_column[row] = scores[columns]
        if (is_last or grid.end >= COLUMN) and scores[columns] > sweep.score:
            sweep.score, sweep.row, sweep.column = scores[columns], row, columns
