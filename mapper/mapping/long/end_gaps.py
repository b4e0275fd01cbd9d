"""Drops the anchors beyond a long gap near a chain's end, if the read fits as well without that gap.

A read that ends in a tandem repeat has anchors in several copies, and its chain may take the wrong one.
A read that crosses a breakpoint may go on in a relative of a repeat that happens to lie nearby.
"""

from mapper.data.alignments import NONE
from mapper.mapping.common.state import Context
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset
from mapper.mapping.long.extension import follow_tiles
from mapper.mapping.long.fill_anchors import shared_distance
from mapper.mapping.long.stretches import gap_price
from mapper.model.constants import (
    DISTANT_COPY_SHARE,
    EVENT_COST,
    LONGEST_REPEAT,
    MIN_TILE_PROGRESS,
    TILE_ROWS,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import Int64s, inline, routine


@routine
def without_end_gaps(context: Context, anchors: Int64s, length: int) -> Int64s:
    """anchors: on the genome's forward strand, of a read of this length."""
    for at_start in (True, False):
        while not context.settings.end_to_end:
            gap = _outermost_gap(context, anchors, at_start)
            if gap == NONE or _is_needed(context, anchors[gap - 1], anchors[gap], length, at_start):
                break
            anchors = anchors[gap:] if at_start else anchors[:gap]
    return anchors


@inline
def _outermost_gap(context: Context, anchors: Int64s, at_start: bool) -> int:
    """The anchor after the first or last gap that is too long for extension, or NONE if none is near."""
    outermost = anchor_offset(anchors[0 if at_start else len(anchors) - 1])
    for step in range(1, len(anchors)):
        at = step if at_start else len(anchors) - step
        if abs(anchor_offset(anchors[at - int(at_start)]) - outermost) > LONGEST_REPEAT:
            break
        if abs(anchor_diagonal(anchors[at]) - anchor_diagonal(anchors[at - 1])) > context.settings.band:
            return at
    return NONE


@routine
def _is_needed(context: Context, before: int, after: int, length: int, at_start: bool) -> bool:
    """Whether the bases beyond the gap between two anchors pay for it, and score more than without it."""
    inner, outer, limit = (after, before, 0) if at_start else (before, after, length)
    reached, _ = follow_tiles(context, inner, _boundary(outer, at_start), at_start)
    tip, outward = follow_tiles(context, outer, limit, at_start)
    met, inward = follow_tiles(context, outer, _boundary(reached, not at_start), not at_start)
    unaligned = max(shared_distance(met, reached) if at_start else shared_distance(reached, met), 0)
    if outward + inward <= gap_price(context, before, after) + GOOD_MATCH * unaligned:
        return False
    score_per_base = (outward + inward) / (abs(anchor_offset(tip) - anchor_offset(met)) + 1)
    if _is_distant_copy(context, inner, length, at_start, score_per_base):
        return False
    goes_on = abs(anchor_offset(reached) - anchor_offset(outer)) <= MIN_TILE_PROGRESS
    return not goes_on or outward - EVENT_COST > follow_tiles(context, reached, limit, at_start)[1]


@inline
def _is_distant_copy(
    context: Context, inner: int, length: int, at_start: bool, score_per_base: float
) -> bool:
    """Whether an end fits far worse than the bases within the gap do, as a relative of a repeat would."""
    offset = anchor_offset(inner)
    limit = min(offset + 2 * TILE_ROWS, length) if at_start else max(offset - 2 * TILE_ROWS, 0)
    _, score = follow_tiles(context, inner, limit, not at_start)
    return score_per_base * 2 * TILE_ROWS < DISTANT_COPY_SHARE * score


@inline
def _boundary(anchor: int, backward: bool) -> int:
    """The limit for tiles that are to take in this anchor's base, and no more."""
    return anchor_offset(anchor) + int(not backward)
