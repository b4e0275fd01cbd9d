"""A long read's anchors, from all of its seeds.

An anchor is one word: its oriented position above OFFSET_BITS, and below them its offset in the read, both
at the middle of its seed. So sorting anchors puts them in the genome's order.
"""

from index.genome import PADDING, genome_end
from index.jit import Int64s, inline, routine
from index.seeds import MAX_DEPTH, entry_position
from mapper.align.profile import read_word
from mapper.stages.anchors import choose_depth, diagonal_of
from mapper.stages.complexity import MAX_PERIOD
from mapper.stages.long_state import SPARE_ANCHORS
from mapper.stages.seeding import IDLE, LOCATED, ask_for_bucket, ask_for_entries, locate
from mapper.stages.state import Context, Query, Seed, SeedTable

OFFSET_BITS = 25
LOOK_UP_BLOCK = 128  # seeds whose memory is asked for together
RARE_HITS, COMMON_HITS = 8, 100
TANDEM_PERIOD = 64
CROWDED = 8  # times as many seeds that say nothing about the locus as seeds that do
SPARSE_CHAIN = 300  # bases; anchors that cover fewer are thin evidence for a locus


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
def gather_anchors(context: Context, query: Query, spacing: int) -> Int64s:
    """Follows rare seeds, and others where there has been no anchor for `spacing` bases."""
    index, anchors = context.seeds, context.scratch.long.anchors[: 2 * query.profile.length + SPARE_ANCHORS]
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
    query.chains.is_crowded = ambiguous > CROWDED * clear and clear < SPARSE_CHAIN // index.pattern.span
    return anchors[:count]


@inline
def _look_up(context: Context, query: Query, seeds: SeedTable) -> None:
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.located == IDLE:
            ask_for_bucket(context.seeds, seed, read_word(query.profile, seed.offset))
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
    taken = min(seed.chosen_count, COMMON_HITS, len(anchors) - count)
    for at in range(seed.chosen_first, seed.chosen_first + taken):
        position = diagonal_of(index, seed, index.entries[at]) + offset
        if PADDING <= abs(position) < genome_end(context.genome):
            anchors[count] = make_anchor(position, offset)
            count += 1
    return count
