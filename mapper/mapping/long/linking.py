"""The dynamic programme of chaining: it links each anchor to the best one before it.

A chain's score is the read bases that its anchors cover, less the costs of the steps between them.
"""

from index.genome import contig_of
from mapper.data.alignments import NONE
from mapper.mapping.common.long_state import MIN_DIAGONAL_SLOTS, SECTION_BITS, chain_reach
from mapper.mapping.common.state import NO_SCORE, Context, Query
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position
from mapper.model.constants import DIAGONAL_JUMP, LOOK_BACK, STRINGING_COST
from seedmap_runtime.jit import Int32s, Int64s, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros

SLOT_WIDTH = 16  # diagonals


@routine
def link_anchors(context: Context, query: Query, anchors: Int64s, max_insertion: int) -> None:
    """Gives each anchor the score of the best chain that ends in it, and that chain's previous anchor.

    Chance anchors may hide that one from a short look back. So some others are tried too: the last ones on
    nearby diagonals, and the *leaders*, which score best within reach and find the far side of a long gap.
    """
    scratch, reach = context.scratch.long, chain_reach(query.profile.length)
    scores, recent = scratch.chain_scores, _empty_diagonal_slots(context, query)
    leaders = _emptied(scratch.leaders[: (query.profile.length >> SECTION_BITS) + 2])
    first = leader = 0
    contig_end = anchor_position(anchors[0]) if len(anchors) else 0
    for number in range(len(anchors)):
        position, diagonal = anchor_position(anchors[number]), anchor_diagonal(anchors[number])
        if position >= contig_end:
            first, contig_end = number, _oriented_contig_end(context, position)
        while anchor_position(anchors[first]) < position - reach:
            first += 1
        scores[number], scratch.chain_links[number] = context.seeds.pattern.span, NONE
        section = anchor_offset(anchors[number]) >> SECTION_BITS
        if leader == number - 1 >= first and anchor_diagonal(anchors[leader]) == diagonal:  # the usual case
            _try_link(context, query, anchors, number, leader, max_insertion)
        else:
            for before in range(number - 1, max(first, number - LOOK_BACK) - 1, -1):
                _try_link(context, query, anchors, number, before, max_insertion)
            below = recent[_slot(recent, diagonal - SLOT_WIDTH // 2)]
            above = recent[_slot(recent, diagonal + SLOT_WIDTH // 2)]
            for before in (leader, below, above, _leader_before(leaders, scores, section, first)):
                if first <= before < number - LOOK_BACK:
                    _try_link(context, query, anchors, number, before, max_insertion)
        recent[_slot(recent, diagonal)] = number
        _enter_leader(leaders, scores, section, first, number)
        if leader < first or scores[number] > scores[leader]:
            leader = number


@inline
def _try_link(
    context: Context, query: Query, anchors: Int64s, number: int, before: int, max_insertion: int
) -> None:
    scores = context.scratch.long.chain_scores
    if scores[before] + context.seeds.pattern.span > scores[number]:
        gain = _step_gain(context, query, anchors[number], anchors[before], max_insertion)
        if gain != NO_SCORE and scores[before] + gain > scores[number]:
            scores[number], context.scratch.long.chain_links[number] = scores[before] + gain, before


@inline
def _step_gain(context: Context, query: Query, anchor: int, before: int, max_insertion: int) -> int:
    """What a chain gains by going from `before` to `anchor`, in bases. NO_SCORE if it cannot."""
    along_read = anchor_offset(anchor) - anchor_offset(before)
    along_genome = anchor_position(anchor) - anchor_position(before)
    furthest = min(chain_reach(query.profile.length), along_genome + max_insertion)
    if not 0 < along_read <= furthest or along_genome == 0:
        return NO_SCORE
    shared, gap = min(along_read, along_genome), abs(along_read - along_genome)
    distance_cost = _distance_cost(query, anchor, before, shared, gap > DIAGONAL_JUMP + shared // 8)
    # The read's own indels explain some drift. A long gap is one event, so its cost grows slowly.
    gap = max(gap - int(shared * context.long_scores.variants), 0)
    gap_cost = min(gap // 6, 28 + gap // 1000) + (64 - leading_zeros(gap)) // 2
    return min(shared, context.seeds.pattern.span) - gap_cost - distance_cost


@inline
def _distance_cost(query: Query, anchor: int, before: int, shared: int, has_long_gap: bool) -> int:
    """Unanchored distance costs a little, except in arrays.

    It costs much more beside a long gap, which is how unrelated copies of a repeat follow one another.
    """
    outside = query.chains.outside_arrays
    first, last = anchor_offset(before) >> SECTION_BITS, anchor_offset(anchor) >> SECTION_BITS
    distance = min(shared, outside[last] - outside[first])
    if not has_long_gap:
        return distance // 256
    may_string_repeats = query.chains.is_thinned != 0 and outside[last + 1] > outside[first]
    return distance // 16 + STRINGING_COST * int(may_string_repeats)


@inline
def _leader_before(leaders: Int32s, scores: Int32s, section: int, first: int) -> int:
    """The best-scoring anchor from `first` on in the read's earlier sections, or NONE.

    `leaders` is a Fenwick tree over the sections. An anchor that has gone out of reach counts as none.
    """
    best, node = NONE, section
    while node:
        if leaders[node] >= first and (best == NONE or scores[leaders[node]] > scores[best]):
            best = leaders[node]
        node &= node - 1
    return best


@inline
def _enter_leader(leaders: Int32s, scores: Int32s, section: int, first: int, number: int) -> None:
    node = section + 1
    while node < len(leaders) and (leaders[node] < first or scores[number] >= scores[leaders[node]]):
        leaders[node] = number
        node += node & -node


@inline
def _empty_diagonal_slots(context: Context, query: Query) -> Int32s:
    """A power of two, and enough that the copies of a concatemer do not share one."""
    count = max(1 << 64 - leading_zeros(query.profile.length // SLOT_WIDTH), MIN_DIAGONAL_SLOTS)
    return _emptied(context.scratch.long.recent_anchors[:count])


@inline
def _emptied(slots: Int32s) -> Int32s:
    for slot in range(len(slots)):
        slots[slot] = NONE
    return slots


@inline
def _slot(slots: Int32s, diagonal: int) -> int:
    return diagonal // SLOT_WIDTH & len(slots) - 1


@inline
def _oriented_contig_end(context: Context, position: int) -> int:
    starts = context.genome.starts
    if position < 0:
        return -starts[contig_of(context.genome, -1 - position)]
    return starts[contig_of(context.genome, position) + 1]
