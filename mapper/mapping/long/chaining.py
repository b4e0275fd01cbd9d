"""Chains a long read's anchors across gaps of up to MAX_CHAIN_GAP. Each good chain is a candidate."""

from index.genome import contig_of
from index.panel import has_variants
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import is_competitor, mix_bits
from mapper.mapping.common.lifts import locate_candidate, position_of
from mapper.mapping.common.long_state import MAX_CHAINS, MIN_DIAGONAL_SLOTS
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query
from mapper.mapping.long.anchors import (
    NUMBER_MASK,
    anchor_diagonal,
    anchor_offset,
    anchor_position,
    anchors_in,
    gather_anchors,
    sort_anchors,
)
from mapper.mapping.long.fill_anchors import chain_anchors, shared_distance
from mapper.mapping.long.haplotypes import drop_inserted_anchors
from mapper.mapping.long.voting import anchors_by_vote
from mapper.model.constants import (
    DIAGONAL_JUMP,
    FEW_CHAINS,
    LOOK_BACK,
    MAX_CHAIN_GAP,
    MIN_CHAIN_SPANS,
    SPARSE_CHAIN,
    STEPS_PER_COPY,
    SUBOPTIMAL_SHARE,
    UNIT_LENGTH_SHARE,
    UNIT_SECTION_SHARE,
)
from seedmap_runtime.jit import Int32s, Int64s, inline, routine
from seedmap_runtime.jit.scalars import count_ones, leading_zeros
from seedmap_runtime.jit.sorting import sort

SLOT_WIDTH = 16  # diagonals
UNIT_SECTIONS = 16  # that a concatemer's unit is divided into, for UNIT_SECTION_SHARE
MAY_END, CONTINUED, TAKEN = range(3)  # an anchor's mark


@routine
def find_chains(context: Context, query: Query) -> None:
    """Makes the candidates, best first. Their scores are the bases that their anchors cover."""
    chains, anchors = query.chains, gather_anchors(context, query)
    chains.is_local = context.scratch.long.votes.most = 0
    least = int(MIN_CHAIN_SPANS * context.seeds.pattern.span)
    anchors = _chain_outside_insertions(context, query, anchors, least)
    is_sparse = query.candidate_count == 0 or query.candidates[0].score < SPARSE_CHAIN
    if chains.common_seeds + chains.tandem_seeds * int(is_sparse) > _lead_in_anchors(query):
        # The seeds that were passed over could make a better chain than the best.
        anchors = _chain_outside_insertions(context, query, anchors_by_vote(context, query, is_sparse), least)
    if query.candidate_count == 0 and query.offset == 0 and query.reaches_end:
        _extract(context, query, anchors, 1)  # in a very noisy read, a lone anchor may be all there is


@routine
def _chain_outside_insertions(context: Context, query: Query, anchors: Int64s, least: int) -> Int64s:
    """As `_chain`, but no chain lies in a known insertion or places its bases. Returns the anchors left."""
    while True:
        _chain(context, query, anchors, least)
        count = (
            drop_inserted_anchors(context, query, anchors) if has_variants(context.panel) else len(anchors)
        )
        if count == len(anchors):
            return anchors
        anchors = anchors[:count]


@inline
def _lead_in_anchors(query: Query) -> int:
    """The best chain's lead over the next. It counts as half at least, since close chains are aligned."""
    chains, runner_up = query.chains.rows[: query.candidate_count], 0
    for number in range(1, len(chains)):
        runner_up = max(runner_up, chains[number].count * chains[number].is_competitor)
    return chains[0].count - min(runner_up, chains[0].count // 2) if len(chains) else 0


@routine
def find_chains_in(context: Context, query: Query, start: int, end: int) -> None:
    """As `find_chains`, within an oriented interval. Two words in a row are enough."""
    query.chains.is_high_occurrence = context.scratch.long.votes.most = 0
    query.chains.is_local = True
    _chain(context, query, anchors_in(context, query, start, end), context.seeds.pattern.span + 1)


@routine
def _chain(context: Context, query: Query, anchors: Int64s, least: int) -> None:
    sort_anchors(context, anchors)
    _link(context, query, anchors, query.chains.max_insertion)
    _extract(context, query, anchors, least)
    unit = _concatemer_unit(query, anchors) if query.candidate_count else 0
    if unit:
        _link(context, query, anchors, insertion_within(unit))
        _extract(context, query, anchors, least)


@inline
def insertion_within(unit: int) -> int:
    """The longest insertion that a chain may have if it is to stay in one copy of a concatemer's unit."""
    return min(unit, MAX_CHAIN_GAP) // STEPS_PER_COPY


@inline
def _step_gain(span: int, anchor: int, before: int, max_insertion: int) -> int:
    """What a chain gains by going from `before` to `anchor`, in bases. NO_SCORE if it cannot."""
    along_read = anchor_offset(anchor) - anchor_offset(before)
    along_genome = anchor_position(anchor) - anchor_position(before)
    if not 0 < along_read <= min(MAX_CHAIN_GAP, along_genome + max_insertion) or along_genome == 0:
        return NO_SCORE
    shared, gap = min(along_read, along_genome), abs(along_read - along_genome)
    # A long gap is one event, so its cost grows slowly. Unanchored distance costs a little too, and much
    # more beside a long gap, which is how unrelated copies of a repeat follow one another.
    distance_cost = shared // 16 if gap > DIAGONAL_JUMP + shared // 8 else shared // 256
    gap_cost = min(gap // 6, 28 + gap // 1000) + (64 - leading_zeros(gap)) // 2
    return min(shared, span) - gap_cost - distance_cost


@routine
def _link(context: Context, query: Query, anchors: Int64s, max_insertion: int) -> None:
    """Gives each anchor the score of the best chain that ends in it, and that chain's previous anchor.

    Chance anchors may hide that one from a short look back. So the best anchor within reach is tried too,
    which finds the far side of a long gap, and the last ones on nearby diagonals, for tandem repeats.
    """
    scratch, span = context.scratch.long, context.seeds.pattern.span
    scores, recent = scratch.chain_scores, _empty_diagonal_slots(context, query)
    first = leader = 0
    contig_end = anchor_position(anchors[0]) if len(anchors) else 0
    for number in range(len(anchors)):
        position, diagonal = anchor_position(anchors[number]), anchor_diagonal(anchors[number])
        if position >= contig_end:
            first, contig_end = number, _oriented_contig_end(context, position)
        while anchor_position(anchors[first]) < position - MAX_CHAIN_GAP:
            first += 1
        best = span, NONE
        if leader == number - 1 >= first and anchor_diagonal(anchors[leader]) == diagonal:
            best = _better_link(context, anchors, number, leader, max_insertion, best)  # the usual case
        else:
            for before in range(number - 1, max(first, number - LOOK_BACK) - 1, -1):
                best = _better_link(context, anchors, number, before, max_insertion, best)
            below = recent[_slot(recent, diagonal - SLOT_WIDTH // 2)]
            above = recent[_slot(recent, diagonal + SLOT_WIDTH // 2)]
            for before in (leader, below, above):
                if first <= before < number - LOOK_BACK:
                    best = _better_link(context, anchors, number, before, max_insertion, best)
        scores[number], scratch.chain_links[number] = best
        recent[_slot(recent, diagonal)] = number
        if leader < first or scores[number] > scores[leader]:
            leader = number


@inline
def _empty_diagonal_slots(context: Context, query: Query) -> Int32s:
    """A power of two, and enough that the copies of a concatemer do not share one."""
    count = max(1 << 64 - leading_zeros(query.profile.length // SLOT_WIDTH), MIN_DIAGONAL_SLOTS)
    slots = context.scratch.long.recent_anchors[:count]
    for slot in range(count):
        slots[slot] = NONE
    return slots


@inline
def _slot(slots: Int32s, diagonal: int) -> int:
    return diagonal // SLOT_WIDTH & len(slots) - 1


@inline
def _better_link(
    context: Context, anchors: Int64s, number: int, before: int, max_insertion: int, best: tuple[int, int]
) -> tuple[int, int]:
    gain = _step_gain(context.seeds.pattern.span, anchors[number], anchors[before], max_insertion)
    score = context.scratch.long.chain_scores[before] + gain
    return (score, before) if gain != NO_SCORE and score > best[0] else best


@inline
def _oriented_contig_end(context: Context, position: int) -> int:
    starts = context.genome.starts
    if position < 0:
        return -starts[contig_of(context.genome, -1 - position)]
    return starts[contig_of(context.genome, position) + 1]


@routine
def _extract(context: Context, query: Query, anchors: Int64s, least: int) -> None:
    """Takes the best chain, then the best of what is left, and so on."""
    scratch, stored = context.scratch.long, 0
    scores, marks = scratch.chain_scores, scratch.chain_marks
    # Ties are broken by a hash, so that an exact concatemer is not taken apart from one end, copy by copy.
    tie_break = mix_bits(query.read_hash + query.profile.length) & NUMBER_MASK
    ends, query.candidate_count = _chain_ends(context, len(anchors), least, tie_break), 0
    for rank in range(len(ends)):
        last = at = (ends[rank] ^ tie_break) & NUMBER_MASK
        end = stored
        while at != NONE and marks[at] != TAKEN:
            query.chains.anchors[end], marks[at] = anchors[at], TAKEN
            end, at = end + 1, scratch.chain_links[at]
        score = scores[last] - (0 if at == NONE else scores[at])
        if end > stored and score >= least and _add_chain(context, query, stored, end, score):
            stored = end
            if query.candidate_count == MAX_CHAINS:
                break


@inline
def _chain_ends(context: Context, anchor_count: int, least: int, tie_break: int) -> Int64s:
    """Sort keys, best first, of the anchors where a chain's score peaks at `least` or more."""
    scratch, count = context.scratch.long, 0
    scores, marks = scratch.chain_scores, scratch.chain_marks
    for number in range(anchor_count):
        before, marks[number] = scratch.chain_links[number], MAY_END
        if before != NONE and scores[number] > scores[before]:
            marks[before] = CONTINUED
    for number in range(anchor_count):
        if scores[number] >= least and marks[number] == MAY_END:
            scratch.order[count] = -scores[number] << 32 | number ^ tie_break
            count += 1
    sort(scratch.order[:count])
    return scratch.order[:count]


@inline
def _add_chain(context: Context, query: Query, start: int, end: int, score: int) -> bool:
    """Its anchors lie in `query.chains.anchors[start:end]`, the last first. Says whether it is kept."""
    number, best = query.candidate_count, query.candidates[0]
    candidate, chain = query.candidates[number], query.chains.rows[number]
    first, last = query.chains.anchors[end - 1], query.chains.anchors[start]
    half_span, position = context.seeds.pattern.span // 2, anchor_position(first)
    chain.first, chain.count, chain.evidence = start, end - start, -NO_SCORE
    chain.is_aligned = chain.is_partial = False
    candidate.chain, candidate.score = number, score
    candidate.diagonal, candidate.anchor = position, 0  # its sign is all that is used
    candidate.start_diagonal, candidate.end_diagonal = anchor_diagonal(first), anchor_diagonal(last)
    candidate.start, candidate.end = anchor_offset(first) - half_span, anchor_offset(last) + half_span
    locate_candidate(context, candidate, position_of(position))
    chain.is_competitor = number == 0 or is_competitor(candidate, best)
    matters = (chain.is_competitor != 0 and score >= SUBOPTIMAL_SHARE * best.score) or _is_inverted_in(
        candidate, best
    )
    query.candidate_count += int(number < FEW_CHAINS or matters)
    return query.candidate_count > number


@inline
def _is_inverted_in(inner: Candidate, outer: Candidate) -> bool:
    """Whether it lies on the other strand, within `outer` in both read and genome."""
    other_strand = -(inner.start_diagonal + inner.start)
    in_genome = outer.start_diagonal + outer.start < other_strand < outer.end_diagonal + outer.end
    return in_genome and outer.start < inner.start < outer.end


@routine
def _concatemer_unit(query: Query, anchors: Int64s) -> int:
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
