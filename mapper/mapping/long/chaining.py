"""Makes chains of a long read's anchors. Each good chain is a candidate, with the chain's score."""

from index.panel import has_variants
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import is_competitor, mix_bits
from mapper.mapping.common.lifts import locate_candidate, position_of
from mapper.mapping.common.long_state import MAX_CHAINS
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query
from mapper.mapping.long.anchors import (
    NUMBER_MASK,
    anchor_diagonal,
    anchor_offset,
    anchor_position,
    sort_anchors,
)
from mapper.mapping.long.concatemers import concatemer_unit, insertion_within
from mapper.mapping.long.haplotypes import drop_inserted_anchors
from mapper.mapping.long.linking import link_anchors
from mapper.model.constants import (
    FEW_CHAINS,
    SUBOPTIMAL_SHARE,
)
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.sorting import sort

MAY_END, CONTINUED, TAKEN = range(3)  # an anchor's mark


@routine
def make_chains(context: Context, query: Query, anchors: Int64s, least: int) -> Int64s:
    """Makes the candidates, best first, of the chains that score `least` or more. Returns the anchors left.

    No chain lies in a known insertion or places its bases.
    """
    while True:
        _chain(context, query, anchors, least)
        count = (
            drop_inserted_anchors(context, query, anchors) if has_variants(context.panel) else len(anchors)
        )
        if count == len(anchors):
            return anchors
        anchors = anchors[:count]


@routine
def _chain(context: Context, query: Query, anchors: Int64s, least: int) -> None:
    sort_anchors(context, anchors)
    link_anchors(context, query, anchors, query.chains.max_insertion)
    extract_chains(context, query, anchors, least)
    unit = concatemer_unit(query, anchors) if query.candidate_count else 0
    if unit:
        link_anchors(context, query, anchors, insertion_within(unit))
        extract_chains(context, query, anchors, least)


@routine
def extract_chains(context: Context, query: Query, anchors: Int64s, least: int) -> None:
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
    chain.credit, chain.is_aligned, chain.is_partial = 0, False, False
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
