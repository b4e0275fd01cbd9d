"""Chains a long read's anchors across gaps of any size up to MAX_GAP. Each good chain is a candidate."""

from index.genome import contig_of
from index.jit import Int64s, inline, routine
from index.jit.scalars import leading_zeros
from index.jit.sorting import sort
from mapper.alignments import NONE
from mapper.stages.long_anchors import (
    SPARSE_CHAIN,
    anchor_diagonal,
    anchor_offset,
    anchor_position,
    gather_anchors,
)
from mapper.stages.long_state import MAX_CHAINS, MAX_GAP, RECENT_SLOTS
from mapper.stages.state import Context, Query

ANCHOR_SPACING = 60  # common seeds are followed only where no rare one has been for this long
LOOK_BACK = 12
SLOT_WIDTH = 16
MIN_CHAIN = 36  # bases
USED = -1


@routine
def find_chains(context: Context, query: Query) -> None:
    """Makes the candidates, best first. Their scores are the bases that their anchors cover."""
    anchors = _chain(context, query, ANCHOR_SPACING)
    is_sparse = (
        query.candidates[0].score < SPARSE_CHAIN if query.candidate_count else query.chains.is_crowded != 0
    )
    if is_sparse:
        # A noisy read in a repeat has rare seeds only where its errors happen to match other copies.
        anchors = _chain(context, query, 0)
    if query.candidate_count == 0 and query.offset == 0 and query.reaches_end:
        _extract(context, query, anchors, 1)  # in a very noisy read, a lone anchor may be all there is


@routine
def _chain(context: Context, query: Query, spacing: int) -> Int64s:
    query.candidate_count = 0
    anchors = gather_anchors(context, query, spacing)
    sort(anchors)
    _link(context, anchors)
    _extract(context, query, anchors, MIN_CHAIN)
    return anchors


@inline
def _step_gain(span: int, anchor: int, before: int) -> int:
    """What a chain gains by going from `before` to `anchor`, in bases."""
    along_read = anchor_offset(anchor) - anchor_offset(before)
    along_genome = anchor_position(anchor) - anchor_position(before)
    if not 0 < along_read <= MAX_GAP or along_genome == 0:
        return -MAX_GAP
    shared, gap = min(along_read, along_genome), abs(along_read - along_genome)
    # A long gap is one event, so its cost grows slowly. Unanchored distance costs a little too.
    gap_cost = min(gap // 6, 28 + gap // 1000) + (64 - leading_zeros(gap)) // 2
    return min(shared, span) - gap_cost - shared // 256


@routine
def _link(context: Context, anchors: Int64s) -> None:
    """Gives each anchor the score of the best chain that ends in it, and that chain's previous anchor.

    Stray anchors may hide that one from a short look back. So the best anchor within reach is tried too,
    which finds the far side of a long gap, and the last ones on nearby diagonals, for tandem repeats.
    """
    scratch, span = context.scratch.long, context.seeds.pattern.span
    scores, recent = scratch.chain_scores, scratch.recent_anchors
    for slot in range(RECENT_SLOTS):
        recent[slot] = NONE
    first = leader = 0
    contig_end = anchor_position(anchors[0]) if len(anchors) else 0
    for number in range(len(anchors)):
        position, diagonal = anchor_position(anchors[number]), anchor_diagonal(anchors[number])
        if position >= contig_end:
            first, contig_end = number, _oriented_contig_end(context, position)
        while anchor_position(anchors[first]) < position - MAX_GAP:
            first += 1
        best = span, NONE
        for before in range(number - 1, max(first, number - LOOK_BACK) - 1, -1):
            best = _better_link(context, anchors, number, before, best)
        below, above = recent[_slot(diagonal - SLOT_WIDTH // 2)], recent[_slot(diagonal + SLOT_WIDTH // 2)]
        for before in (leader, below, above):
            if first <= before < number - LOOK_BACK:
                best = _better_link(context, anchors, number, before, best)
        scores[number], scratch.chain_links[number] = best
        recent[_slot(diagonal)] = number
        if leader < first or scores[number] > scores[leader]:
            leader = number


@inline
def _slot(diagonal: int) -> int:
    return diagonal // SLOT_WIDTH % RECENT_SLOTS


@inline
def _better_link(
    context: Context, anchors: Int64s, number: int, before: int, best: tuple[int, int]
) -> tuple[int, int]:
    gain = _step_gain(context.seeds.pattern.span, anchors[number], anchors[before])
    score = context.scratch.long.chain_scores[before] + gain
    return (score, before) if score > best[0] else best


@inline
def _oriented_contig_end(context: Context, position: int) -> int:
    starts = context.genome.starts
    if position < 0:
        return -starts[contig_of(context.genome, -1 - position)]
    return starts[contig_of(context.genome, position) + 1]


@routine
def _extract(context: Context, query: Query, anchors: Int64s, least: int) -> None:
    """Takes the best chain, then the best of what is left, and so on."""
    scores, links = context.scratch.long.chain_scores, context.scratch.long.chain_links
    order, count = context.scratch.long.order, 0
    for number in range(len(anchors)):
        if scores[number] >= least:
            order[count] = -scores[number] << 32 | number
            count += 1
    sort(order[:count])
    stored = 0
    for rank in range(count):
        last = at = order[rank] & 0xFFFFFFFF
        end = stored
        while at != NONE and anchors[at] != USED:
            query.chains.anchors[end], anchors[at] = anchors[at], USED
            end, at = end + 1, links[at]
        score = scores[last] - (0 if at == NONE else scores[at])
        if end > stored and score >= least:
            _add_chain(context, query, stored, end, score)
            stored = end
            if query.candidate_count == MAX_CHAINS:
                break


@inline
def _add_chain(context: Context, query: Query, start: int, end: int, score: int) -> None:
    """Its anchors lie in `query.chains.anchors[start:end]`, the last first."""
    candidate = query.candidates[query.candidate_count]
    first, last = query.chains.anchors[end - 1], query.chains.anchors[start]
    chain, candidate.chain = query.chains.rows[query.candidate_count], query.candidate_count
    query.candidate_count += 1
    half_span, position = context.seeds.pattern.span // 2, anchor_position(first)
    chain.first, chain.count, candidate.score = start, end - start, score
    candidate.diagonal, candidate.anchor = position, 0  # its sign is all that is used
    candidate.start_diagonal, candidate.end_diagonal = anchor_diagonal(first), anchor_diagonal(last)
    candidate.start, candidate.end = anchor_offset(first) - half_span, anchor_offset(last) + half_span
    candidate.contig = contig_of(context.genome, -1 - position if position < 0 else position)
