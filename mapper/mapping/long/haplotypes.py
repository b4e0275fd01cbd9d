"""What a panel does for a long read, which is always aligned to the reference itself.

Hits on stretches become anchors on the reference (see `anchors`), known SNVs cost less, and bases from a
known insertion are not placed on a paralogue.
"""

from index.panel import NO_STRETCH, bin_of, snvs_in, unpack_snv
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.mapping.common.lifts import position_of
from mapper.mapping.common.state import Candidate, Context, Query
from mapper.mapping.long.anchors import anchor_offset, anchor_position
from mapper.model.constants import CHAIN_NOISE, INSERTION_LEAD
from mapper.model.scoring import PHRED
from seedmap_runtime.jit import Int64s, inline, routine


@routine
def drop_inserted_anchors(context: Context, query: Query, anchors: Int64s) -> int:
    """Returns how many anchors are left at the front.

    If the best chain lies in a known insertion, all anchors of its bases go. Otherwise all in insertions do.
    """
    best, is_inserted, count = query.candidates[0], _is_best_inserted(query), 0
    for number in range(len(anchors)):
        anchor = anchors[count] = anchors[number]
        if is_inserted:
            count += int(not best.start <= anchor_offset(anchor) <= best.end)
        else:
            count += int(position_of(anchor_position(anchor)) < context.panel.start)
    return count


@inline
def _is_best_inserted(query: Query) -> bool:
    best = query.candidates[0]
    if query.candidate_count == 0 or best.stretch == NO_STRETCH:
        return False
    for number in range(1, query.candidate_count):
        other = query.candidates[number]
        is_close = INSERTION_LEAD * other.score + CHAIN_NOISE > best.score
        if other.stretch == NO_STRETCH and query.chains.rows[number].is_competitor and is_close:
            return False
    return True


@routine
def credit_known_snvs(context: Context, candidate: Candidate) -> None:
    """Scores the known alleles in `scratch.path` as matches, at their cost, where that is less."""
    path = context.scratch.path
    offset, position = path.read_start, path.start
    for number in range(path.cigar_length):
        kind, length = kind_of(path.cigar[number]), length_of(path.cigar[number])
        if kind == MATCH:
            _credit_block(context, candidate, position, position + length, position - offset)
        offset, position = offset + length * int(kind != DELETION), position + length * int(kind != INSERTION)


@inline
def _credit_block(context: Context, candidate: Candidate, start: int, end: int, diagonal: int) -> None:
    panel, scratch, scores = context.panel, context.scratch, context.long_scores
    for number in range(bin_of(panel, start), bin_of(panel, end) + 1):
        snvs = snvs_in(panel, number)
        for row in range(len(snvs)):
            position, base, cost = unpack_snv(number, snvs[row])
            if start <= position < end and scratch.bases[position - diagonal] == 1 << base:
                quality_index = scratch.quality_indices[position - diagonal]
                loss = scores.match[quality_index] - scores.mismatch[quality_index]
                if PHRED * cost < loss:
                    candidate.score += loss
                    candidate.snvs, candidate.snv_cost = candidate.snvs + 1, candidate.snv_cost + cost
