"""A long read's anchors.

An anchor is one word: its oriented position above OFFSET_BITS, and below them its offset in the read, both
at the middle of its seed. So sorting anchors puts them in the genome's order.
"""

from index.bases import base_mask
from index.genome import PADDING, genome_end
from index.panel import edits_before, edits_of, is_snv, stretch_at
from index.pattern import MIXER, sampled_places
from index.seeds import MAX_DEPTH, entry_position
from mapper.align.profile import LEAD, read_word
from mapper.mapping.common.depths import choose_depth
from mapper.mapping.common.hits import diagonal_of
from mapper.mapping.common.lifts import oriented_lift, position_of
from mapper.mapping.common.long_state import RADIX_BITS, SPARE_ANCHORS, WORD_SLOT_BITS
from mapper.mapping.common.seeding import (
    IDLE,
    LOCATED,
    NOT_TAKEN,
    SHORT_STEP,
    look_up,
    repeats_earlier,
)
from mapper.mapping.common.state import Context, Query, Seed, oriented_word
from mapper.model.constants import (
    DENSE_END,
    HIGH_OCCURRENCE_RATIO,
    MIN_LONG_INSERTION,
    NARROWED_HITS,
    RARE_HITS,
    SEED_SPACING,
    SPARSE_CHAIN,
    TANDEM_PERIOD,
)
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import copy, shift_down, trailing_zeros
from seedmap_runtime.jit.sorting import sort

OFFSET_BITS = 25
NUMBER_MASK = (1 << 32) - 1  # the part of a sort key that numbers what is sorted
LOOK_UP_BLOCK = 128  # seeds that are prefetched together
UNIT_WORD = 10  # bases; with 10% errors, a third of such words are intact
FEW_ANCHORS = 128  # for fewer, a radix sort spends most of its time on its counts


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


@inline
def anchor_room(context: Context, query: Query) -> Int64s:
    """Its size depends on this query alone, so that no result depends on the reads before it."""
    return context.scratch.long.anchors[: 2 * query.profile.length + SPARE_ANCHORS]


@routine
def list_spaced_seeds(context: Context, query: Query) -> None:
    """Lists seeds SEED_SPACING apart, and all of those near the read's ends, where a flank may be short."""
    pattern, profile, offset, count = context.seeds.pattern, query.profile, 0, 0
    while offset <= profile.length - pattern.span:
        places = sampled_places(pattern, profile.packed, LEAD + offset, LEAD + profile.length, SHORT_STEP)
        if places:
            seed, offset = query.seeds[count], offset + trailing_zeros(places)
            seed.offset, seed.located, seed.taken_depth = offset, IDLE, NOT_TAKEN
        step = SEED_SPACING if DENSE_END < offset < profile.length - DENSE_END - SEED_SPACING else 1
        count, offset = count + int(places != 0), offset + (step if places else SHORT_STEP)
    query.seed_count = count


@routine
def gather_anchors(context: Context, query: Query) -> Int64s:
    """Follows those of the listed seeds that are rare. A seed gives all of its hits or none."""
    index, anchors, chains = context.seeds, anchor_room(context, query), query.chains
    count = ambiguous = clear = 0
    chains.common_seeds = chains.tandem_seeds = 0
    for number in range(query.seed_count):
        if number % LOOK_UP_BLOCK == 0:
            look_up(index, query, query.seeds[number : min(number + LOOK_UP_BLOCK, query.seed_count)])
        seed = query.seeds[number]
        if not has_hits(seed):
            continue
        if repeats_earlier(query.seeds, number):
            ambiguous += 1
            continue
        choose_depth(index, query, seed, RARE_HITS, MAX_DEPTH if seed.count <= NARROWED_HITS else 0)
        is_rare, in_tandem = 0 < seed.chosen_count <= RARE_HITS, is_in_tandem(context, seed)
        if is_rare and not in_tandem:
            for at in range(seed.chosen_first, seed.chosen_first + seed.chosen_count):
                count = add_anchor(context, seed, at, anchors, count)
        chains.common_seeds += int(not (is_rare or in_tandem))
        chains.tandem_seeds += int(in_tandem)
        ambiguous += int(in_tandem)
        clear += int(not in_tandem)
    chains.is_high_occurrence = (
        ambiguous > HIGH_OCCURRENCE_RATIO * clear and clear < SPARSE_CHAIN // index.pattern.span
    )
    return anchors[:count]


@inline
def has_hits(seed: Seed) -> bool:
    return seed.located == LOCATED and seed.count > 0


@inline
def is_in_tandem(context: Context, seed: Seed) -> bool:
    """Such a seed's hits lie on diagonals so close that a chain would drift from one to the next."""
    entries = context.seeds.entries[seed.chosen_first :][: min(seed.chosen_count, RARE_HITS)]
    for at in range(1, len(entries)):
        if abs(entry_position(entries[at]) - entry_position(entries[at - 1])) <= TANDEM_PERIOD:
            return True
    return False


@inline
def add_anchor(context: Context, seed: Seed, entry_number: int, anchors: Int64s, count: int) -> int:
    """Adds one hit to the `count` anchors, if there is room. Returns the new count."""
    index = context.seeds
    offset = seed.offset + index.pattern.span // 2
    position = diagonal_of(index, seed, index.entries[entry_number]) + offset
    if count == len(anchors) or not PADDING <= abs(position) < genome_end(context.genome):
        return count
    if position_of(position) >= context.panel.start:
        position = _lifted(context, position)
    anchors[count] = make_anchor(position, offset)
    return count + int(position != 0)


@routine
def _lifted(context: Context, oriented: int) -> int:
    """Where a hit on a stretch anchors. Within an insertion it stays if that is long, and else it is 0."""
    if len(context.panel.stretches) == 1:
        return 0
    position = position_of(oriented)
    stretch = stretch_at(context.panel, position)
    edits, starts = (
        edits_of(context.panel, stretch),
        context.genome.starts[context.panel.stretches[stretch].contig :],
    )
    number = edits_before(edits, position, False)
    if number < len(edits) and edits[number].start <= position and not is_snv(edits[number]):
        return oriented if edits[number].inserted >= MIN_LONG_INSERTION else 0
    lifted = oriented + oriented_lift(edits, oriented)
    return lifted if starts[0] <= position_of(lifted) < starts[1] else 0


@routine
def anchors_in(context: Context, query: Query, start: int, end: int) -> Int64s:
    """Every word that the query shares with an oriented interval of up to MAX_UNIT bases."""
    places, anchors, count = context.scratch.long.word_places, anchor_room(context, query), 0
    for slot in range(len(places)):
        places[slot] = 0
    for at in range(end - start - UNIT_WORD + 1):
        places[_word_slot(oriented_word(context.genome, start + at))] = at
    half_span = context.seeds.pattern.span // 2  # a chain is taken to reach this far beyond its anchors
    for offset in range(half_span, query.profile.length - half_span):
        word = read_word(query.profile, offset - UNIT_WORD // 2)
        position = start + places[_word_slot(word)]
        if (word ^ oriented_word(context.genome, position)) & base_mask(UNIT_WORD) == 0:
            anchors[count] = make_anchor(position + UNIT_WORD // 2, offset)
            count += 1
    return anchors[:count]


@inline
def _word_slot(word: int) -> int:
    return shift_down((word & base_mask(UNIT_WORD)) * MIXER, 64 - WORD_SLOT_BITS)


@routine
def sort_anchors(context: Context, anchors: Int64s) -> None:
    """Into the genome's order, by a stable radix sort of their positions."""
    if len(anchors) <= FEW_ANCHORS:
        sort(anchors)
        return
    source, target, end = anchors, context.scratch.long.order[: len(anchors)], genome_end(context.genome)
    shift, mask, counts = 0, (1 << RADIX_BITS) - 1, context.scratch.long.digit_counts
    while 2 * end >> shift:
        for digit in range(len(counts)):
            counts[digit] = 0
        for at in range(len(source)):
            counts[anchor_position(source[at]) + end >> shift & mask] += 1
        total = 0
        for digit in range(len(counts)):
            counts[digit], total = total, total + counts[digit]
        for at in range(len(source)):
            digit = anchor_position(source[at]) + end >> shift & mask
            target[counts[digit]] = source[at]
            counts[digit] += 1
        source, target, shift = target, source, shift + RADIX_BITS
    copy(anchors, 0, source)
