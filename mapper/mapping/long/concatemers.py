"""Keeps a chain within one copy of a concatemer's unit."""

from mapper.mapping.common.state import Query
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position
from mapper.mapping.long.fill_anchors import chain_anchors, shared_distance
from mapper.model.constants import (
    DIAGONAL_JUMP,
    MAX_CHAIN_GAP,
    STEPS_PER_COPY,
    UNIT_LENGTH_SHARE,
    UNIT_SECTION_SHARE,
)
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import count_ones

UNIT_SECTIONS = 16  # that a concatemer's unit is divided into, for UNIT_SECTION_SHARE


@inline
def insertion_within(unit: int) -> int:
    """The longest insertion that a chain may have if it is to stay in one copy of a concatemer's unit."""
    return min(unit, MAX_CHAIN_GAP) // STEPS_PER_COPY


@routine
def concatemer_unit(query: Query, anchors: Int64s) -> int:
    """The bases that the best chain aligns, if it steps from one copy of them in the read to another. Else 0.

    Such a chain takes each stretch from the copy with the fewest errors, and calls the rest an insertion.
    """
    chain = chain_anchors(query, query.candidates[0])
    aligned = longest = low = high = behind = 0
    for at in range(1, len(chain)):
        aligned += shared_distance(chain[at], chain[at - 1])
        if anchor_diagonal(chain[at]) - anchor_diagonal(chain[at - 1]) <= DIAGONAL_JUMP:
            behind = at  # one insertion may be made of several jumps in a row
        inserted = anchor_diagonal(chain[at]) - anchor_diagonal(chain[behind])
        if inserted > longest:
            longest, low, high = inserted, anchor_offset(chain[at]), anchor_offset(chain[behind])
    if longest <= UNIT_LENGTH_SHARE * aligned:
        return 0
    start, end = anchor_position(chain[len(chain) - 1]), anchor_position(chain[0]) + 1
    own = _sections_hit(chain, 0, query.profile.length, start, end)
    return aligned if _sections_hit(anchors, low + 1, high, start, end) >= UNIT_SECTION_SHARE * own else 0


@routine
def _sections_hit(anchors: Int64s, low: int, high: int, start: int, end: int) -> int:
    """How many sections of the positions `start` to `end` have an anchor at an offset `low` to `high`."""
    sections = 0
    for at in range(len(anchors)):
        position = anchor_position(anchors[at])
        if start <= position < end and low <= anchor_offset(anchors[at]) < high:
            sections |= 1 << UNIT_SECTIONS * (position - start) // (end - start)
    return count_ones(sections)
