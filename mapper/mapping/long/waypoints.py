"""Adds anchors where a chain has none for a long way, as in a repeat whose seeds had too many hits.

Tiles are aligned from the anchors on both sides, and the end of each is a *waypoint*. If the two sides lie
on different diagonals, a long gap joins them. In a tandem array both sides align all the way, each to its own
copy, so the gap goes where their summed score is greatest.
"""

from mapper.mapping.common.long_state import Waypoints
from mapper.mapping.common.state import Context
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, make_anchor
from mapper.mapping.long.extension import align_tile, follow_tiles, tile_end, tile_gain
from mapper.mapping.long.fill_anchors import is_jump, shared_distance
from mapper.model.constants import (
    EVENT_COST,
    MAX_FILL_STEP,
    MAX_GAP_SHIFT,
    MIN_TILE_PROGRESS,
    SHIFT_LOSS_FACTOR,
    TILE_ROWS,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import Int64s, inline, routine


@routine
def with_waypoints(context: Context, anchors: Int64s, out: Int64s) -> Int64s:
    """anchors: on the genome's forward strand. out: (read length,) room for them and the waypoints."""
    out[0], count = anchors[0], 1
    for at in range(1, len(anchors)):
        start, end = anchors[at - 1], anchors[at]
        shifted = _shift_gap_left(context, out, count, end) if is_jump(start, end) else 0
        if shifted:
            count = shifted
        elif shared_distance(start, end) > (2 * TILE_ROWS if is_jump(start, end) else MAX_FILL_STEP):
            count += _add_between(context, start, end, out[count:])
        out[count] = end
        count += 1
    return out[:count]


@routine
def _shift_gap_left(context: Context, out: Int64s, count: int, end: int) -> int:
    """Moves the gap between the last of `count` anchors and `end` to the start of the repeat that it lies in.

    A tandem duplication fits equally well anywhere in its repeat, and a chain puts it where the read has most
    errors. Callers need all reads to agree. Returns the new count, or 0 if the gap stays.
    """
    start = out[count - 1]
    reach = shared_distance(start, end) + abs(anchor_diagonal(end) - anchor_diagonal(start)) + MAX_GAP_SHIFT
    reach = min(reach, shared_distance(out[0], end))
    behind = _follow(context, end, end - make_anchor(reach, reach), True, context.scratch.long.behind)
    far = behind[len(behind) - 1]
    rows, kept = shared_distance(far.anchor, end), _count_before(out[:count], far.anchor)
    found_start = rows <= reach - TILE_ROWS  # the tiles ended of themselves, where the repeat starts
    if (
        kept == count
        or not found_start
        or not 0 < shared_distance(out[kept - 1], far.anchor) <= 2 * TILE_ROWS
    ):
        return 0
    _, score = follow_tiles(context, out[kept - 1], anchor_offset(start) + 1, False)
    loss = GOOD_MATCH * (anchor_offset(start) - anchor_offset(out[kept - 1])) - score
    if GOOD_MATCH * rows - far.score > SHIFT_LOSS_FACTOR * loss + EVENT_COST:
        return 0
    for number in range(len(behind) - 1):
        out[kept + number] = behind[len(behind) - 1 - number].anchor
    return kept + len(behind) - 1


@inline
def _count_before(anchors: Int64s, anchor: int) -> int:
    """How many are left without the last ones that lie beyond `anchor`, as far back as a long gap."""
    count = len(anchors)
    while count > 1 and shared_distance(anchors[count - 1], anchor) <= 0:
        if is_jump(anchors[count - 2], anchors[count - 1]):
            break
        count -= 1
    return count


@routine
def _add_between(context: Context, start: int, end: int, out: Int64s) -> int:
    """Writes the waypoints between two anchors, and returns how many there are."""
    ahead = _follow(context, start, end, False, context.scratch.long.ahead)
    last = ahead[len(ahead) - 1].anchor
    has_arrived = shared_distance(last, end) <= TILE_ROWS and not is_jump(last, end)
    behind = _follow(context, end, end if has_arrived else start, True, context.scratch.long.behind)
    from_start, from_end = (len(ahead) - 1, 0) if has_arrived else _best_crossing(ahead, behind)
    for number in range(from_start):
        out[number] = ahead[1 + number].anchor
    for number in range(from_end):
        out[from_start + number] = behind[from_end - number].anchor
    return from_start + from_end


@routine
def _follow(context: Context, anchor: int, goal: int, backward: bool, room: Waypoints) -> Waypoints:
    """`anchor` and the waypoints from it toward `goal`, for as long as tiles align and stay short of it."""
    band, count = context.scratch.band, 1
    room[0].anchor, room[0].score = anchor, 0
    while count < len(room):
        rows = min(_distance_to(anchor, goal, backward) - MIN_TILE_PROGRESS, TILE_ROWS + 1)
        if rows < TILE_ROWS // 2 or not align_tile(context, anchor, rows, False, backward):
            break
        anchor = tile_end(context, anchor, backward)
        if band.read_end <= MIN_TILE_PROGRESS or _distance_to(anchor, goal, backward) <= 0:
            break
        room[count].anchor, room[count].score = anchor, room[count - 1].score + tile_gain(context, rows)
        count += 1
    return room[:count]


@inline
def _distance_to(anchor: int, goal: int, backward: bool) -> int:
    return shared_distance(goal, anchor) if backward else shared_distance(anchor, goal)


@routine
def _best_crossing(ahead: Waypoints, behind: Waypoints) -> tuple[int, int]:
    """How many waypoints of each side to keep. Those next to the best place for the gap are left out."""
    best, best_score, number = 0, -1, len(behind) - 1
    for at in range(len(ahead)):
        while number and shared_distance(ahead[at].anchor, behind[number].anchor) <= 0:
            number -= 1
        score = ahead[at].score + _score_back_to(ahead[at].anchor, behind, number)
        if score > best_score:
            best, best_score = at, score
    number = len(behind) - 1
    while number and shared_distance(ahead[best].anchor, behind[number].anchor) < TILE_ROWS // 2:
        number -= 1
    return max(best - 1, 0), number


@inline
def _score_back_to(anchor: int, behind: Waypoints, number: int) -> int:
    """What the far side scores as far back as `anchor`, which lies before its waypoint `number`."""
    if number == len(behind) - 1:
        return behind[number].score
    near, far = behind[number], behind[number + 1]
    share = shared_distance(anchor, near.anchor) / shared_distance(far.anchor, near.anchor)
    return near.score + int(min(share, 1.0) * (far.score - near.score))
