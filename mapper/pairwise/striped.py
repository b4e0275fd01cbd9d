"""Farrar's striped kernel: the score alone, for ASCII text with affine gaps.

It is about three times as fast as `fill`, to which the caller turns if this declines a pair.

The query is cut into one segment per lane (Farrar's layout), so an insertion within a segment needs no
shuffle. Insertions from one segment into later ones are worked out once per row, and applied as the next row
reads it. Deletions never start from an insertion: the same two gaps in the other order score the same.

Local scores count up from the lanes' lowest number, so saturation is their floor. 8 bits are tried first.
"""

import threading

import numpy as np

from mapper.pairwise.grid import ANYWHERE, COLUMN, CORNER, EDGES, aligned
from seedmap_runtime.jit import Bundle, Bytes, Int8s, Int16s, Table, inline, kernel, routine
from seedmap_runtime.jit.vectors import (
    VECTOR_BYTES,
    Vector,
    lane_count,
    largest,
    load,
    mask_bits,
    ramp,
    running_max,
    shift_up,
    splat,
    store,
    vmax,
    where,
)

ASCII = 128
MAX_QUERY, MAX_LETTERS = 1 << 15, 1 << 24  # round figures that size each thread's `Space`
MAX_CELLS = 1 << 34  # a second or two, during which Ctrl-C must wait
LACKING = -(1 << 15)  # the score of a letter that the matrix lacks
DECLINED = -(1 << 40)
_TOP_8, _TOP_16 = (1 << 7) - 1, (1 << 15) - 1
# The lines of the work space. Each letter of the target gets a line of pair scores.
_SCORE_LINE, _DELETION_LINE, _FIRST_PAIR_LINE = range(3)
_PAD_CHARACTER = 0  # the character that fills the last segments
_spaces = threading.local()


class Rules(Bundle):
    scores: Int16s  # (ASCII * ASCII,) by the target's character, then the query's
    best_pair: int
    worst_pair: int
    gap_open: int
    gap_extend: int
    start: int
    end: int


class Space(Bundle):
    """Scratch memory, one per thread: passing fresh arrays would take a fifth of the time of a 1 kb pair."""

    text: Bytes  # (MAX_LETTERS,) the query, then the target
    query: Bytes  # (width,) in the order of the lanes
    lines: Bytes  # (ASCII,) the line of each character of the target, or 0
    bytes: Int8s  # ((_FIRST_PAIR_LINE + ASCII) * width,)
    words: Int16s  # the same memory

    @classmethod
    def empty(cls) -> "Space":
        """Only the pages that get used take memory."""
        width = MAX_QUERY + VECTOR_BYTES
        text, query, lines = (np.empty(size, np.uint8) for size in (MAX_LETTERS, width, ASCII))
        words = aligned((_FIRST_PAIR_LINE + ASCII) * width, np.int16)
        return cls(text, query, lines, words.view(np.int8), words)


def make_rules(scores: Table, gap_open: int, gap_extend: int, start: int, end: int) -> Rules | None:
    """`scores` is (ASCII, ASCII), with NaN for the letters that have none."""
    scores = scores.copy()
    scores[_PAD_CHARACTER] = scores[:, _PAD_CHARACTER] = np.nan
    known = np.append(scores[~np.isnan(scores)], 0)
    if np.abs(known).max() >= _TOP_16:
        return None
    table = np.nan_to_num(scores, nan=LACKING).astype(np.int16).reshape(-1)
    return Rules(table, int(known.max()), -int(known.min()), gap_open, gap_extend, start, end)


def quick_score(rules: Rules, query: bytes, target: bytes) -> int | None:
    """The optimal score of two ASCII sequences, or None if this kernel cannot compute it."""
    length = len(query) + len(target)
    if len(query) > MAX_QUERY or length > MAX_LETTERS or not 0 < len(query) * len(target) <= MAX_CELLS:
        return None
    if not hasattr(_spaces, "space"):
        _spaces.space = Space.empty()
    _spaces.space.text.data[:length] = query + target
    score = striped_score(rules, _spaces.space, len(query), length)
    return None if score == DECLINED else score


@kernel
def striped_score(rules: Rules, space: Space, query_end: int, target_end: int) -> int:
    query, target = space.text[:query_end], space.text[query_end:target_end]
    if not _are_known(rules, space.text[:target_end]):
        return DECLINED
    first_gap = rules.gap_open + rules.gap_extend
    if rules.start == ANYWHERE and max(rules.best_pair, rules.worst_pair, first_gap) <= _TOP_8:
        score = _sweep(rules, space, space.bytes, query, target)
        if score != DECLINED:
            return score
    along = (len(query) + VECTOR_BYTES) * rules.gap_extend
    down = len(target) * rules.gap_extend if rules.start == CORNER else 0
    if along + max(min(len(query), len(target)) * rules.best_pair, down + 3 * first_gap) >= _TOP_16:
        return DECLINED
    return _sweep(rules, space, space.words, query, target)


@routine
def _are_known(rules: Rules, letters: Bytes) -> bool:
    lowest = 0
    for at in range(len(letters)):
        lowest = min(lowest, rules.scores[letters[at] * (ASCII + 1)])
    return lowest != LACKING


@inline
def _lowest(work: Table) -> int:
    return -_TOP_8 - 1 if lane_count(work) == VECTOR_BYTES else -_TOP_16 - 1


@inline
def _edge(rules: Rules, work: Table, length: int, is_free: bool) -> int:
    """The score of a cell in the first row or column."""
    if rules.start == ANYWHERE:
        return _lowest(work)
    return 0 if is_free or length == 0 else -rules.gap_open - length * rules.gap_extend


@routine
def _sweep(rules: Rules, space: Space, work: Table, query: Bytes, target: Bytes) -> int:
    lanes, dead, zero = lane_count(work), _lowest(work), _edge(rules, work, 0, True)
    segment = (len(query) + lanes - 1) // lanes
    width, last_lane, last_step = segment * lanes, (len(query) - 1) // segment, (len(query) - 1) % segment
    _prepare(rules, space, work, query, target)
    scores, is_free = work[:width], rules.start != CORNER
    carried = splat(work, dead)  # the best insertion into the first cell of each segment
    tops, last_column = splat(work, zero), load(scores, last_step * lanes)
    for row in range(len(target)):
        last = vmax(load(scores, width - lanes), _extended(carried, (segment - 1) * rules.gap_extend))
        diagonal = shift_up(last, _edge(rules, work, row, is_free))
        pairs = work[space.lines[target[row]] * width :][:width]
        leaving, tops = _row(rules, work, pairs, diagonal, carried, tops)
        entering = max(_edge(rules, work, row + 1, is_free) - rules.gap_open - rules.gap_extend, dead)
        carried = _across_segments(shift_up(leaving, entering), segment * rules.gap_extend)
        if lanes == VECTOR_BYTES:
            if mask_bits(tops == _TOP_8):
                return DECLINED
        else:
            cells = vmax(load(scores, last_step * lanes), _extended(carried, last_step * rules.gap_extend))
            last_column = cells if rules.end == CORNER else vmax(last_column, cells)
    if rules.end == ANYWHERE:
        return largest(tops) - zero
    ends = where(ramp(work) == last_lane, last_column, dead)
    if rules.end > COLUMN:
        ends = vmax(ends, 0)
        for step in range(segment):
            cells = vmax(load(scores, step * lanes), _extended(carried, step * rules.gap_extend))
            ends = vmax(ends, where(ramp(work) < last_lane + (step <= last_step), cells, dead))
    return largest(ends)


@inline
def _row(
    rules: Rules, work: Table, pairs: Table, diagonal: Vector, carried: Vector, tops: Vector
) -> tuple[Vector, Vector]:
    """Gives the best insertion out of each segment, and `tops` raised to this row's scores."""
    scores, deletions = work[_SCORE_LINE * len(pairs) :], work[_DELETION_LINE * len(pairs) :]
    extend, first_gap = splat(work, rules.gap_extend), splat(work, rules.gap_open + rules.gap_extend)
    insertion = splat(work, _lowest(work))
    for at in range(0, len(pairs), lane_count(work)):
        deletion = load(deletions, at)
        best = vmax(diagonal + load(pairs, at), deletion)
        diagonal, carried = vmax(load(scores, at), carried), carried - extend
        store(scores, at, vmax(best, insertion))
        opened, tops = best - first_gap, vmax(tops, best)
        store(deletions, at, vmax(deletion - extend, opened))
        insertion = vmax(insertion - extend, opened)
    return insertion, tops


@inline
def _extended(scores: Vector, cost: int) -> Vector:
    """The scores of gaps after they are extended at this cost."""
    if lane_count(scores) == VECTOR_BYTES:  # 8-bit scores span 255, but a lane holds a cost of only 127
        return scores - min(cost, _TOP_8) - min(max(cost - _TOP_8, 0), _TOP_8)
    return scores - cost


@inline
def _across_segments(entering: Vector, cost: int) -> Vector:
    """Lets insertions go on through whole segments, at this cost for each."""
    if lane_count(entering) == VECTOR_BYTES:  # 8-bit scores seldom outlast one segment, so this ends early
        while True:
            further = shift_up(_extended(entering, cost), -_TOP_8 - 1)
            if not mask_bits(further > entering):
                return entering
            entering = vmax(entering, further)
    slope = ramp(entering) * cost
    return running_max(entering + slope) - slope


@routine
def _prepare(rules: Rules, space: Space, work: Table, query: Bytes, target: Bytes) -> None:
    """Lays out the query, the first row, and the scores of each letter that the target has."""
    lanes, dead = lane_count(work), _lowest(work)
    segment = (len(query) + lanes - 1) // lanes
    width, striped = segment * lanes, space.query
    for step in range(segment):
        for lane in range(lanes):
            column = lane * segment + step
            striped[step * lanes + lane] = query[column] if column < len(query) else _PAD_CHARACTER
        first_row = splat(work, _edge(rules, work, step + 1, rules.start >= EDGES))
        if rules.start < EDGES:
            first_row = first_row - ramp(work) * (segment * rules.gap_extend)
        store(work, _SCORE_LINE * width + step * lanes, first_row)
        store(work, _DELETION_LINE * width + step * lanes, first_row - (rules.gap_open + rules.gap_extend))
    for character in range(ASCII):
        space.lines[character] = 0
    line = _FIRST_PAIR_LINE
    for row in range(len(target)):
        if not space.lines[target[row]]:
            space.lines[target[row]] = line
            scores, pairs = rules.scores[target[row] * ASCII :], work[line * width :]
            for at in range(width):
                pairs[at] = max(scores[striped[at]], dead)
            line += 1
