"""Chooses where a long read's alignment is tied down.

A *pin* is a read base and the position that it is aligned to, on the genome's forward strand, spelled like
an anchor. Most anchors are passed over, so that the aligner is free to place gaps.
"""

from index.jit import Int64s, inline, routine
from mapper.alignments import NONE
from mapper.settings import Settings
from mapper.stages.long_anchors import anchor_diagonal, anchor_offset, anchor_position, make_anchor
from mapper.stages.state import Candidate, Context, Query

STEP = 160  # read bases between pins, at least
MAX_STEP = 1000  # beyond this, any anchor will do
JUMP = 20  # diagonals between two anchors
CALM = 80  # bases that a pin keeps away from a jump
MARGIN = 10  # diagonals on both sides of a band, and one more for every 32 rows
MAX_DETOUR = 300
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
    anchors, last = context.scratch.long.anchors[: len(chain)], query.profile.length - 1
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
    return abs(anchor_diagonal(anchors[at]) - anchor_diagonal(anchors[at - 1])) > JUMP


@inline
def shared_distance(start: int, end: int) -> int:
    """From one anchor to another, along whichever of read and genome is shorter."""
    return min(anchor_offset(end) - anchor_offset(start), anchor_position(end) - anchor_position(start))


@routine
def next_pin(anchors: Int64s) -> tuple[int, bool]:
    """The first anchor STEP past anchors[0] with no jump close by, and whether the way there is plain."""
    pin, calm_from, plain = NONE, anchor_offset(anchors[0]) + STEP, True
    for number in range(1, len(anchors)):
        offset = anchor_offset(anchors[number])
        if _jumps(anchors, number):
            pin, calm_from, plain = NONE, max(offset + CALM, calm_from), False
        elif pin == NONE and offset >= calm_from:
            pin = number
        elif pin != NONE and offset >= anchor_offset(anchors[pin]) + CALM:
            return pin, plain
        if shared_distance(anchors[0], anchors[number]) > MAX_STEP:
            return max(number - 1, 1) if pin == NONE else pin, False
    return len(anchors) - 1, plain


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
    margin = min(band, MARGIN) + min(max(band - DEFAULT_BAND, 0), unanchored)
    return margin + shared_distance(first, last) // 32 + min(detour, MAX_DETOUR)


@inline
def onward_from(anchors: Int64s, pin: int) -> Int64s:
    """`pin`, then the anchors that lie beyond it in both read and genome."""
    behind = 1
    while behind < len(anchors) and shared_distance(pin, anchors[behind]) <= 0:
        behind += 1
    anchors[behind - 1] = pin
    return anchors[behind - 1 :]
