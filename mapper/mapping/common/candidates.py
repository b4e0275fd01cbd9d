"""A query's candidates: adding them, comparing them, and choosing one. Hits on one diagonal make one."""

from index.genome import PADDING, circumference, genome_end
from index.panel import BIN_BITS, NO_STRETCH, has_variants
from index.pattern import MIXER
from mapper.align.profile import perfect_score
from mapper.data.alignments import MAX_MAPQ, NONE
from mapper.mapping.common.lifts import lift_candidate, wrap_candidate
from mapper.mapping.common.state import (
    MAX_CANDIDATES,
    Candidate,
    Context,
    Query,
    forward_interval,
    weight,
)
from mapper.model.constants import ALT_PENALTY_DIVISOR, REPORT_SCORE
from mapper.model.scoring import PHRED, odds_to_score, score_to_odds
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import prefetch, shift_down, trailing_zeros
from seedmap_runtime.jit.vectors import lane_count, load, mask_bits


@inline
def find_candidate(query: Query, diagonal: int) -> int:
    count = query.candidate_count
    for at in range(0, count, lane_count(query.diagonals)):
        equal = mask_bits(load(query.diagonals, at) == diagonal)
        while equal:
            number = at + trailing_zeros(equal)
            if number < count and (
                query.candidates[number].diagonal == diagonal or query.candidates[number].is_moved
            ):
                return number
            equal &= equal - 1
    return NONE


@routine
def add_candidate(context: Context, query: Query, diagonal: int, anchor: int) -> None:
    """Adds an unscored candidate if its diagonal is new, and prefetches its bases."""
    count = query.candidate_count
    if count == MAX_CANDIDATES or find_candidate(query, diagonal) != NONE:
        return
    if not PADDING <= abs(diagonal + anchor) <= genome_end(context.genome):
        return
    candidate = query.candidates[count]
    candidate.diagonal, candidate.anchor, candidate.is_moved = diagonal, anchor, False
    query.diagonals[count] = diagonal
    query.candidate_count = count + 1
    start, end = forward_interval(diagonal, diagonal + query.profile.length)
    prefetch(context.genome.packed, (start >> 5) - 1)
    prefetch(context.genome.packed, (end >> 5) + 1)
    if has_variants(context.panel):
        prefetch(context.panel.bins, start >> BIN_BITS)


@inline
def tie_break_hash(query: Query, candidate: Candidate) -> int:
    """A number that decides ties: arbitrary, yet the same on every run."""
    return mix_bits(query.read_hash + mix_bits(candidate.start_diagonal))


@inline
def mix_bits(word: int) -> int:
    for _ in range(2):
        word = (word ^ shift_down(word, 32)) * MIXER
    return word ^ shift_down(word, 32)


@inline
def consider_for_best(query: Query, number: int) -> None:
    if query.best != NONE:
        candidate, best = query.candidates[number], query.candidates[query.best]
        lead = weight(candidate) - weight(best)
        if lead < 0 or (lead == 0 and tie_break_hash(query, candidate) <= tie_break_hash(query, best)):
            return
    query.best = number


@inline
def _passes(candidate: Candidate, diagonal: int) -> bool:
    return (
        (diagonal == candidate.diagonal + candidate.lift)
        | (diagonal == candidate.start_diagonal + candidate.start_lift)
        | (diagonal == candidate.end_diagonal + candidate.end_lift)
    )


@inline
def is_competitor(candidate: Candidate, chosen: Candidate) -> bool:
    """Whether it aligns mostly the same read bases at another locus, and so is a suboptimal hit."""
    if _passes(chosen, candidate.diagonal + candidate.lift):
        return False
    if _passes(chosen, candidate.start_diagonal + candidate.start_lift):
        return False
    if _passes(chosen, candidate.end_diagonal + candidate.end_lift):
        return False
    shared = min(candidate.end, chosen.end) - max(candidate.start, chosen.start)
    return 2 * shared > min(candidate.end - candidate.start, chosen.end - chosen.start)


@inline
def set_prior(context: Context, query: Query, candidate: Candidate) -> None:
    """Call this whenever its alignment has changed."""
    length = circumference(context.genome, candidate.contig)
    if candidate.stretch != NO_STRETCH:
        lift_candidate(context, candidate)
    elif length:
        wrap_candidate(candidate, context.genome.starts[candidate.contig], length)
    candidate.prior = _alt_prior(context, query, candidate) - PHRED * (
        candidate.snv_cost + candidate.edit_cost
    )


@inline
def is_alternative(context: Context, candidate: Candidate) -> bool:
    """Whether it lies on sequence that a sample may well lack: an ALT contig or a known insertion."""
    return context.alt_contigs[candidate.contig] | candidate.is_inserted != 0


@inline
def counts_against(context: Context, other: Candidate, chosen: Candidate) -> bool:
    """An alternative is no evidence against a hit that is not one."""
    return is_alternative(context, chosen) or not is_alternative(context, other)


@inline
def _alt_prior(context: Context, query: Query, candidate: Candidate) -> int:
    """An ALT contig repeats the primary assembly, so it wins only where that fits far worse.

    It loses a share of what its bases could score above the least that is reported.
    """
    if context.alt_contigs[candidate.contig]:
        start, end = max(candidate.start, 0), min(candidate.end, query.profile.length)
        return -max(perfect_score(query.profile, start, end) - REPORT_SCORE, 0) // ALT_PENALTY_DIVISOR
    return 0


@routine
def choose_alone(query: Query) -> None:
    unpair(query, 0)
    query.chosen = best_joint(query, REPORT_SCORE)


@inline
def unpair(query: Query, mate_weight: int) -> None:
    """Sets each candidate's `joint` weight to what it is in no proper pair."""
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        candidate.joint, candidate.partner = weight(candidate) + mate_weight, NONE


@routine
def best_joint(query: Query, foreign: int) -> int:
    """The candidate with the greatest `joint` weight, or NONE if none has more than `foreign`."""
    best, most = NONE, foreign
    for number in range(query.candidate_count):
        candidate = query.candidates[number]
        tied = best != NONE and candidate.joint == most
        if candidate.joint > most or (
            tied and tie_break_hash(query, candidate) > tie_break_hash(query, query.candidates[best])
        ):
            best, most = number, candidate.joint
    return best


@routine
def weigh_competitors(context: Context, query: Query, scale: float) -> tuple[float, int, int]:
    """The suboptimal hits' summed odds against the chosen candidate, how many tie, and their best score.

    `scale` is the share of a lead that counts.
    """
    chosen = query.candidates[query.chosen]
    odds, ties, best_score = 0.0, 0, 0
    for number in range(query.candidate_count):
        other = query.candidates[number]
        if is_competitor(other, chosen):
            best_score = max(best_score, other.score)
            if counts_against(context, other, chosen):
                odds += score_to_odds(int(scale * (other.joint - chosen.joint)))
                ties += int(other.joint >= chosen.joint)
    return odds, ties, best_score


@inline
def mapq_of(odds: float) -> int:
    """For the summed odds of every way that a placement could be wrong."""
    return min(odds_to_score(1 + 1 / odds) // PHRED, MAX_MAPQ)
