"""Chains a long read's anchors across gaps of any size up to MAX_GAP. Each good chain is a candidate.

An anchor is one word: its oriented position above OFFSET_BITS, and below them its offset in the read, both
at the middle of its seed. So sorting anchors puts them in the genome's order.
"""

from index.genome import PADDING, contig_of, genome_end
from index.jit import Int64s, inline, routine
from index.jit.scalars import leading_zeros
from index.jit.sorting import sort
from index.seeds import MAX_DEPTH, entry_position
from mapper.align.profile import read_word
from mapper.alignments import NONE
from mapper.stages.anchors import choose_depth, diagonal_of
from mapper.stages.complexity import MAX_PERIOD
from mapper.stages.seeding import LOCATED, ask_for_bucket, ask_for_entries, locate
from mapper.stages.state import SPARE_ANCHORS, Context, Query, Seed, SeedTable

OFFSET_BITS = 25
MAX_GAP = 20_000
LOOK_UP_BLOCK = 128  # seeds whose memory is asked for together
RARE_HITS, COMMON_HITS = 8, 100
ANCHOR_SPACING = 60  # common seeds are followed only where no rare one has been for this long
LOOK_BACK = 12
RECENT_SLOTS, SLOT_WIDTH = 1024, 16
MIN_CHAIN = 36  # bases
SPARSE_CHAIN = 300
TANDEM_PERIOD = 64
CROWDED = 8  # times as many seeds that say nothing about the locus as seeds that do
MAX_CHAINS = 40
USED = -1


@inline
def make_anchor(position: int, offset: int) -> int:
    return position << OFFSET_BITS | offset


@inline
def anchor_offset(anchor: int) -> int:
    return anchor & (1 << OFFSET_BITS) - 1


@inline
def anchor_position(anchor: int) -> int:
    return anchor >> OFFSET_BITS


@inline
def anchor_diagonal(anchor: int) -> int:
    return anchor_position(anchor) - anchor_offset(anchor)


@routine
def find_chains(context: Context, query: Query) -> None:
    """Makes the candidates, best first. Their scores are the bases that their anchors cover."""
    anchors = _chain(context, query, ANCHOR_SPACING)
    if query.candidates[0].score < SPARSE_CHAIN if query.candidate_count else query.is_crowded:
        # A noisy read in a repeat has rare seeds only where its errors happen to match other copies.
        anchors = _chain(context, query, 0)
    if query.candidate_count == 0 and query.offset == 0 and query.reaches_end:
        _extract(context, query, anchors, 1)  # in a very noisy read, a lone anchor may be all there is


@routine
def _chain(context: Context, query: Query, spacing: int) -> Int64s:
    query.candidate_count = 0
    anchors = _gather_anchors(context, query, spacing)
    sort(anchors)
    _link(context, anchors)
    _extract(context, query, anchors, MIN_CHAIN)
    return anchors


@routine
def _gather_anchors(context: Context, query: Query, spacing: int) -> Int64s:
    """Follows rare seeds, and others where there has been no anchor for `spacing` bases."""
    index, anchors = context.seeds, context.scratch.anchors[: 2 * query.profile.length + SPARE_ANCHORS]
    count = last_anchored = ambiguous = clear = 0
    for number in range(query.seed_count):
        if number % LOOK_UP_BLOCK == 0:
            _look_up(context, query, query.seeds[number : min(number + LOOK_UP_BLOCK, query.seed_count)])
        seed = query.seeds[number]
        if seed.located != LOCATED or seed.count == 0:
            continue
        if _repeats_earlier(query.seeds, number):
            ambiguous += 1
            continue
        starved = seed.offset - last_anchored >= spacing
        choose_depth(index, query, seed, RARE_HITS, MAX_DEPTH)
        if starved and not 0 < seed.chosen_count <= RARE_HITS:
            choose_depth(index, query, seed, COMMON_HITS, MAX_DEPTH)
        if spacing == 0 and seed.chosen_count == 0:
            choose_depth(index, query, seed, COMMON_HITS, seed.chosen_depth - 1)
        in_tandem = _is_in_tandem(context, seed)
        if seed.chosen_count and (starved or seed.chosen_count <= RARE_HITS) and not (in_tandem and spacing):
            count, last_anchored = _add_anchors(context, seed, anchors, count), seed.offset
        ambiguous += int(in_tandem or seed.chosen_count > COMMON_HITS)
        clear += int(not in_tandem and 0 < seed.chosen_count <= COMMON_HITS)
    query.is_crowded = ambiguous > CROWDED * clear and clear < SPARSE_CHAIN // index.pattern.span
    return anchors[:count]


@inline
def _look_up(context: Context, query: Query, seeds: SeedTable) -> None:
    for number in range(len(seeds)):
        ask_for_bucket(context.seeds, seeds[number], read_word(query.profile, seeds[number].offset))
    ask_for_entries(context.seeds, seeds)
    locate(context.seeds, seeds)


@inline
def _is_in_tandem(context: Context, seed: Seed) -> bool:
    """Such a seed's hits lie on diagonals so close that a chain would drift from one to the next."""
    entries = context.seeds.entries[seed.chosen_first :][: min(seed.chosen_count, RARE_HITS)]
    for at in range(1, len(entries)):
        if abs(entry_position(entries[at]) - entry_position(entries[at - 1])) <= TANDEM_PERIOD:
            return True
    return False


@inline
def _repeats_earlier(seeds: SeedTable, number: int) -> bool:
    """Within a simple repeat, each further seed would only add the same hits again."""
    for earlier in range(max(number - MAX_PERIOD, 0), number):
        if seeds[earlier].located == LOCATED and seeds[earlier].key == seeds[number].key:
            return True
    return False


@inline
def _add_anchors(context: Context, seed: Seed, anchors: Int64s, count: int) -> int:
    """Of a seed with too many hits, the first: they are the same copies from one seed to the next."""
    index = context.seeds
    offset = seed.offset + index.pattern.span // 2
    for at in range(
        seed.chosen_first, seed.chosen_first + min(seed.chosen_count, COMMON_HITS, len(anchors) - count)
    ):
        position = diagonal_of(index, seed, index.entries[at]) + offset
        if PADDING <= abs(position) < genome_end(context.genome):
            anchors[count] = make_anchor(position, offset)
            count += 1
    return count


@inline
def _step_gain(span: int, anchor: int, before: int) -> int:
    """What a chain gains by going from `before` to `anchor`, in bases."""
    along_read = anchor_offset(anchor) - anchor_offset(before)
    along_genome = anchor_position(anchor) - anchor_position(before)
    if not 0 < along_read <= MAX_GAP or along_genome == 0:
        return -MAX_GAP
    shared, gap = min(along_read, along_genome), abs(along_read - along_genome)
    # A long gap is one event, so its cost grows slowly. Unanchored distance costs a little too.
    return (
        min(shared, span) - min(gap // 6, 28 + gap // 1000) - (64 - leading_zeros(gap)) // 2 - shared // 256
    )


@routine
def _link(context: Context, anchors: Int64s) -> None:
    """Gives each anchor the score of the best chain that ends in it, and that chain's previous anchor.

    Stray anchors may hide that one from a short look back. So the best anchor within reach is tried too,
    which finds the far side of a long gap, and the last ones on nearby diagonals, for tandem repeats.
    """
    scratch, span = context.scratch, context.seeds.pattern.span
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
        for before in (
            leader,
            recent[_slot(diagonal - SLOT_WIDTH // 2)],
            recent[_slot(diagonal + SLOT_WIDTH // 2)],
        ):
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
    score = context.scratch.chain_scores[before] + gain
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
    scores, links, order, count = (
        context.scratch.chain_scores,
        context.scratch.chain_links,
        context.scratch.order,
        0,
    )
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
            query.chains[end], anchors[at] = anchors[at], USED
            end, at = end + 1, links[at]
        score = scores[last] - (0 if at == NONE else scores[at])
        if end > stored and score >= least:
            _add_chain(context, query, stored, end, score)
            stored = end
            if query.candidate_count == MAX_CHAINS:
                break


@inline
def _add_chain(context: Context, query: Query, start: int, end: int, score: int) -> None:
    """Its anchors lie in `query.chains[start:end]`, the last first."""
    candidate, first, last = (
        query.candidates[query.candidate_count],
        query.chains[end - 1],
        query.chains[start],
    )
    query.candidate_count += 1
    half_span, position = context.seeds.pattern.span // 2, anchor_position(first)
    candidate.chain_start, candidate.chain_length, candidate.score = start, end - start, score
    candidate.diagonal, candidate.anchor = position, 0  # its sign is all that is used
    candidate.start_diagonal, candidate.end_diagonal = anchor_diagonal(first), anchor_diagonal(last)
    candidate.start, candidate.end = anchor_offset(first) - half_span, anchor_offset(last) + half_span
    candidate.contig = contig_of(context.genome, -1 - position if position < 0 else position)
