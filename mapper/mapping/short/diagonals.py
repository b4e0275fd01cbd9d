"""Scores a candidate on its own diagonal, without gaps."""

from index.bases import WORD_BASES, base_mask, differences
from index.genome import is_plain_interval
from index.panel import bin_of, snvs_in, unpack_snv
from mapper.align.profile import read_word, typical_score
from mapper.align.ungapped import extend_ungapped
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import set_prior
from mapper.mapping.common.lifts import source_contig
from mapper.mapping.common.state import (
    Candidate,
    Context,
    Query,
    fetch_oriented,
    forward_interval,
    oriented_word,
    scores_for,
)
from mapper.model.constants import WHOLE_CONTIG_PERCENT
from mapper.model.scoring import PHRED, gap_cost
from seedmap_runtime.jit import Bytes, Int64s, inline, routine
from seedmap_runtime.jit.scalars import count_ones

_COST_BITS = 8


@inline
def _compare(context: Context, query: Query, candidate: Candidate) -> tuple[Int64s, Bytes]:
    """The `unlike` and `target` of `extend_ungapped`, for the candidate's diagonal."""
    profile, diagonal = query.profile, candidate.diagonal
    unlike = context.scratch.words[: (profile.length + WORD_BASES - 1) // WORD_BASES]
    start, end = forward_interval(diagonal, diagonal + profile.length)
    if not is_plain_interval(context.genome, start, end):
        return unlike, _compare_bases(context, query, candidate, unlike)
    for word in range(len(unlike)):
        at = word * WORD_BASES
        unlike[word] = differences(read_word(profile, at), oriented_word(context.genome, diagonal + at))
    unlike[len(unlike) - 1] &= base_mask(profile.length - (len(unlike) - 1) * WORD_BASES)
    return unlike, context.scratch.window[:0]


@routine
def _compare_bases(context: Context, query: Query, candidate: Candidate, unlike: Int64s) -> Bytes:
    """For a diagonal that crosses an ambiguous base or a contig's end. Returns its bases."""
    bases, length = query.profile.bases, query.profile.length
    target = fetch_oriented(
        context, source_contig(context, candidate), candidate.diagonal, candidate.diagonal + length
    )
    for word in range(len(unlike)):
        bits = 0
        for at in range(word * WORD_BASES, min((word + 1) * WORD_BASES, length)):
            bits |= int(bases[at] != target[at]) << 2 * (at % WORD_BASES)
        unlike[word] = bits
    return target


@routine
def count_mismatches(context: Context, query: Query, candidate: Candidate) -> int:
    """Of the whole read, on the candidate's diagonal."""
    unlike, count = _compare(context, query, candidate)[0], 0
    for word in range(len(unlike)):
        count += count_ones(unlike[word])
    return count


@inline
def score_ungapped(context: Context, query: Query, candidate: Candidate, with_snvs: bool) -> None:
    """Of a candidate that has its contig and stretch. `with_snvs` lets known alleles match, at a cost."""
    profile, scores, anchor = query.profile, scores_for(context, query), candidate.anchor
    candidate.start_diagonal = candidate.end_diagonal = candidate.diagonal
    candidate.searched_around, candidate.partner = False, NONE
    unlike, target = _compare(context, query, candidate)
    known = _match_known_snvs(context, query, candidate, unlike) if with_snvs else unlike[:0]
    left, start, left_cut, left_kept = extend_ungapped(profile, scores, unlike, target, anchor, True)
    right, end, right_cut, right_kept = extend_ungapped(profile, scores, unlike, target, anchor, False)
    gapped_left = left_kept + typical_score(profile, 0, left_cut) - gap_cost(scores, 1)
    gapped_right = right_kept + typical_score(profile, right_cut, profile.length) - gap_cost(scores, 1)
    candidate.start, candidate.end = start, end
    refund = clip_refund(context, query, candidate) if len(target) else 0
    candidate.score = left + right + refund
    candidate.potential = max(left, gapped_left) + max(right, gapped_right) + refund
    candidate.left_score, candidate.left_end, candidate.left_cut, candidate.left_kept = (
        left,
        start,
        left_cut,
        left_kept,
    )
    candidate.right_score, candidate.right_end, candidate.right_cut, candidate.right_kept = (
        right,
        end,
        right_cut,
        right_kept,
    )
    candidate.snvs = candidate.snv_cost = 0
    for number in range(len(known)):
        if start <= known[number] >> _COST_BITS < end:
            candidate.snvs += 1
            candidate.snv_cost += known[number] & (1 << _COST_BITS) - 1
    set_prior(context, query, candidate)


@routine
def _match_known_snvs(context: Context, query: Query, candidate: Candidate, unlike: Int64s) -> Int64s:
    """Clears the mismatches that are known alleles, where those are likelier than errors.

    Returns the offset of each in the read, above its cost.
    """
    panel, profile, scores = context.panel, query.profile, scores_for(context, query)
    diagonal, bounds = candidate.diagonal, context.genome.starts[source_contig(context, candidate) :]
    start, end = forward_interval(diagonal, diagonal + profile.length)
    low, high = max(start, bounds[0]), min(end, bounds[1])
    known, count = context.scratch.known_snvs, 0
    for number in range(bin_of(panel, low), bin_of(panel, high) + 1):
        snvs = snvs_in(panel, number)
        for row in range(len(snvs)):
            position, base, cost = unpack_snv(number, snvs[row])
            at, base = (end - 1 - position, 3 - base) if diagonal < 0 else (position - start, base)
            if not (low <= position < high and profile.bases[at] == 1 << base):
                continue
            bit, quality_index = 1 << 2 * (at % WORD_BASES), profile.quality_indices[at]
            if (
                unlike[at // WORD_BASES] & bit
                and PHRED * cost < scores.match[quality_index] - scores.mismatch[quality_index]
            ):
                unlike[at // WORD_BASES] ^= bit
                known[count], count = at << _COST_BITS | cost, count + 1
    return known[:count]


@inline
def ungapped_side(candidate: Candidate, backward: bool) -> tuple[int, int, int, int]:
    """What `extend_ungapped` gave for one side of the candidate's anchor."""
    if backward:
        return candidate.left_score, candidate.left_end, candidate.left_cut, candidate.left_kept
    return candidate.right_score, candidate.right_end, candidate.right_cut, candidate.right_kept


@inline
def covers_contig(context: Context, candidate: Candidate) -> bool:
    """Whether it aligns nearly all of its contig."""
    starts = context.genome.starts
    spanned = candidate.end_diagonal + candidate.end - candidate.start_diagonal - candidate.start
    return 100 * spanned >= WHOLE_CONTIG_PERCENT * (starts[candidate.contig + 1] - starts[candidate.contig])


@routine
def clip_refund(context: Context, query: Query, candidate: Candidate) -> int:
    """A read that contains a whole contig, such as a guide or a miRNA, pays nothing for its clips."""
    if not covers_contig(context, candidate):
        return 0
    clips = int(candidate.start > 0) + int(candidate.end < query.profile.length)
    return clips * scores_for(context, query).clip


@inline
def is_chance_hit(context: Context, query: Query, candidate: Candidate) -> bool:
    """Whether it matches little more than its seed. A true locus nearly always has a better hit."""
    clips = int(candidate.start > 0) + int(candidate.end < query.profile.length)
    return candidate.score + clips * scores_for(context, query).clip < context.chance_score
