"""Chooses the anchors that gap filling aligns through.

Here anchors are on the genome's forward strand. Most of a chain's are skipped, so that the aligner is free to
place gaps.
"""

from index.genome import fetch
from mapper.align.cigars import mismatch_bits
from mapper.data.alignments import NONE
from mapper.mapping.common.state import Candidate, Context, Query
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position, make_anchor
from mapper.model.constants import (
    DIAGONAL_JUMP,
    EXACT_CLEARANCE,
    FILL_MARGIN,
    JUMP_CLEARANCE,
    MAX_DETOUR,
    MAX_FILL_STEP,
)
from mapper.model.settings import Settings
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES

DEFAULT_BAND = Settings().band


@inline
def chain_anchors(query: Query, candidate: Candidate) -> Int64s:
    """From the read's end to its start."""
    chain = query.chains.rows[candidate.chain]
    return query.chains.anchors[chain.first :][: chain.count]


@routine
def forward_anchors(context: Context, query: Query, candidate: Candidate) -> Int64s:
    """The chain in the genome's order, less any anchors at its ends that stand alone."""
    chain = chain_anchors(query, candidate)
    anchors, last = (
        context.scratch.long.anchors[query.profile.length :][: len(chain)],
        query.profile.length - 1,
    )
    for at in range(len(chain)):
        if candidate.diagonal < 0:
            anchors[at] = make_anchor(-1 - anchor_position(chain[at]), last - anchor_offset(chain[at]))
        else:
            anchors[len(chain) - 1 - at] = chain[at]
    while len(anchors) > 1 and _jumps(anchors, 1):
        anchors = anchors[1:]
    while len(anchors) > 1 and _jumps(anchors, len(anchors) - 1):
        anchors = anchors[: len(anchors) - 1]
    return anchors


@inline
def _jumps(anchors: Int64s, at: int) -> bool:
    return is_jump(anchors[at - 1], anchors[at])


@inline
def is_jump(start: int, end: int) -> bool:
    """Whether two anchors' diagonals differ by more than a read's small indels explain."""
    return (
        abs(anchor_diagonal(end) - anchor_diagonal(start)) > DIAGONAL_JUMP + shared_distance(start, end) // 64
    )


@inline
def shared_distance(start: int, end: int) -> int:
    """From one anchor to another, along whichever of read and genome is shorter."""
    return min(anchor_offset(end) - anchor_offset(start), anchor_position(end) - anchor_position(start))


@routine
def last_exact_anchor(context: Context, anchors: Int64s, length: int) -> int:
    """The number of the last anchor that exact matches reach from anchors[0], and pass by some way.

    It is 0 if there is none. `length` is the read's.
    """
    clear_to, last = anchor_offset(anchors[0]) + _matching(context, anchors[0], length) - EXACT_CLEARANCE, 0
    for number in range(1, len(anchors)):
        if anchor_offset(anchors[number]) > clear_to or anchor_diagonal(anchors[number]) != anchor_diagonal(
            anchors[0]
        ):
            break
        last = number
    return last


@inline
def _matching(context: Context, anchor: int, length: int) -> int:
    """How many bases match in a row from an anchor on, MAX_FILL_STEP at most."""
    scratch, offset, position = context.scratch, anchor_offset(anchor), anchor_position(anchor)
    most = min(length - offset, MAX_FILL_STEP)
    for done in range(0, most, VECTOR_BYTES):
        start = position + done
        fetch(context.genome, scratch.path.contig, start, start + VECTOR_BYTES, False, scratch.window)
        unlike = mismatch_bits(scratch.bases[offset + done :], scratch.window, most - done)
        if unlike:
            return done + trailing_zeros(unlike)
    return most


@routine
def next_fill_anchor(anchors: Int64s, step: int) -> int:
    """The number of the first anchor `step` bases past anchors[0] with no long gap close by."""
    anchor, clear_from = NONE, anchor_offset(anchors[0]) + step
    for number in range(1, len(anchors)):
        if shared_distance(anchors[0], anchors[number]) > MAX_FILL_STEP:
            return max(number - 1, 1) if anchor == NONE else anchor
        offset = anchor_offset(anchors[number])
        if _jumps(anchors, number):
            anchor, clear_from = NONE, max(offset + JUMP_CLEARANCE, clear_from)
        elif anchor == NONE and offset >= clear_from:
            anchor = number
        elif anchor != NONE and offset >= anchor_offset(anchors[anchor]) + JUMP_CLEARANCE:
            return anchor
    return len(anchors) - 1


@routine
def band_margin(anchors: Int64s, band: int) -> int:
    """How far the band from the first anchor to the last must reach beyond their diagonals.

    Anchors show nearly every gap between them, so by default the margin is far less than `band`. What the
    user adds to that setting is added here, as far as a stretch without anchors has room for such a gap.
    """
    first, last = anchors[0], anchors[len(anchors) - 1]
    low = min(anchor_diagonal(first), anchor_diagonal(last))
    high = max(anchor_diagonal(first), anchor_diagonal(last))
    detour = unanchored = 0
    for at in range(1, len(anchors)):
        detour = max(detour, low - anchor_diagonal(anchors[at]), anchor_diagonal(anchors[at]) - high)
        unanchored = max(unanchored, anchor_offset(anchors[at]) - anchor_offset(anchors[at - 1]))
    margin = min(band, FILL_MARGIN) + min(max(band - DEFAULT_BAND, 0), unanchored)
    return margin + shared_distance(first, last) // 32 + min(detour, MAX_DETOUR)
