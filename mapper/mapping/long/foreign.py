"""Tells a long read's origin from what a foreign read finds: chance matches, and relatives of its repeats.

An alignment is *partial* if it stops where both read and contig go on, or only strings repeats together.
That alone is no fault, since a read may cross a breakpoint. But a partial alignment that also has more
mismatches than the model expects is trusted only as far as unique seeds support it.
"""

import math

from index.genome import fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of, mismatch_bits
from mapper.align.profile import perfect_score
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query, reference_end
from mapper.mapping.long.anchors import anchor_offset, has_hits
from mapper.mapping.long.fill_anchors import chain_anchors
from mapper.model.constants import (
    BASES_PER_UNIQUE,
    ERROR_SPREAD,
    FIT_CERTAINTY,
    FOREIGN_SCORE,
    LONGEST_REPEAT,
    LUCKY_MATCH,
    MAX_NOISE_FACTOR,
    MAX_OUTER_REPEATS,
    MIN_UNEXPLAINED,
    MISFIT_WEIGHT,
    MISMATCHES_PER_GAP,
    NATIVE_PRIOR,
    OLD_RELATIVE,
    PARTIAL_MARGIN,
    PATCHY_SCORE,
    RARE_HITS,
    REPEAT_RICH_SHARE,
    REPEAT_SCORE,
    REPEATS_PER_UNIQUE,
    SIMPLE_READ_SHARE,
    UNEXPLAINED_SHARE,
    UNIQUE_NEEDED,
    UNIQUE_WORTH,
    WHOLE_MARGIN,
    YOUNG_RELATIVE,
)
from mapper.model.scoring import PHRED, odds_to_score, score_to_odds
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import count_ones
from seedmap_runtime.jit.vectors import VECTOR_BYTES

RANDOM_MISMATCH = 3 / 4  # the rate that a mismatch's score is a ratio to


@routine
def is_partial(context: Context, query: Query, candidate: Candidate) -> bool:
    """Of the candidate whose alignment is in `scratch.path`. A piece is judged as part of its whole read."""
    path, starts = context.scratch.path, context.genome.starts
    before = query.offset + candidate.start
    after = query.profile.length - candidate.end if query.reaches_end else LONGEST_REPEAT
    if candidate.diagonal < 0:
        before, after = after, before
    unexplained = min(before, path.start - starts[path.contig]) + min(
        after, starts[path.contig + 1] - path.end
    )
    aligned = min(path.read_end - path.read_start, path.end - path.start)
    if path.score >= REPEAT_SCORE * LONGEST_REPEAT:
        return False
    if unexplained >= max(MIN_UNEXPLAINED, UNEXPLAINED_SHARE * aligned):
        return True
    # A very noisy read scores as little, but its errors leave few of its repeats' seeds intact.
    return (
        path.score < PATCHY_SCORE * aligned
        and _repeat_seeds(query, 0, query.profile.length) > REPEAT_RICH_SHARE * query.seed_count
    )


@routine
def is_chance(context: Context, query: Query, candidate: Candidate) -> bool:
    """Whether an unrelated read of this length could score as much, or nearly all in a simple repeat."""
    profile, places = query.profile, 2.0 * (reference_end(context) - context.genome.starts[0])
    chance = odds_to_score(places * profile.length)
    if not query.chains.rows[candidate.chain].is_partial:
        return candidate.score < chance + WHOLE_MARGIN
    spare = candidate.score - chance - PARTIAL_MARGIN
    if spare < 0:
        return True
    perfect = perfect_score(profile, candidate.start, candidate.end)
    if simple_share(profile, candidate.start, candidate.end, perfect - spare) * perfect <= spare:
        return False
    return simple_share(profile, 0, profile.length, -NO_SCORE) < SIMPLE_READ_SHARE


@routine
def partial_evidence(context: Context, query: Query, candidate: Candidate) -> int:
    """What the partial alignment in `scratch.path` counts, at most, against a foreign origin."""
    unique, repeats = (
        _unique_anchors(context, query, candidate),
        _repeat_seeds(query, 0, query.profile.length),
    )
    seen, gaps, paired = _differences(context)
    expected = _expected_rate(context)
    rate = min(max(expected, MISMATCHES_PER_GAP * gaps / paired), MAX_NOISE_FACTOR * expected)
    allowed = ERROR_SPREAD * rate * paired
    by_fit = FIT_CERTAINTY - MISFIT_WEIGHT * _poisson_lead(seen, max(seen, allowed), allowed)
    if repeats > unique:
        age = unique / query.chains.rows[candidate.chain].count
        excess = (YOUNG_RELATIVE + (OLD_RELATIVE - YOUNG_RELATIVE) * age) * max(paired - LUCKY_MATCH, 0)
        by_fit = min(by_fit, NATIVE_PRIOR + _poisson_lead(seen, rate * paired, rate * paired + excess))
    repeats = min(repeats, _repeat_seeds(query, candidate.start, candidate.end) + MAX_OUTER_REPEATS)
    support = unique + paired // BASES_PER_UNIQUE - repeats // REPEATS_PER_UNIQUE
    return FOREIGN_SCORE + max(by_fit, UNIQUE_WORTH * (support - UNIQUE_NEEDED), -FOREIGN_SCORE)


@inline
def _poisson_lead(seen: int, mean: float, other_mean: float) -> int:
    """How much likelier a count is under one mean than under another, as a score."""
    return int(10 * PHRED * (seen * math.log10(mean / other_mean) - (mean - other_mean) * math.log10(math.e)))


@inline
def _expected_rate(context: Context) -> float:
    """Of mismatches in the path, from its qualities and the model."""
    path, odds = context.scratch.path, 0.0
    for at in range(path.read_start, path.read_end):
        odds += score_to_odds(context.long_scores.mismatch[context.scratch.quality_indices[at]])
    return RANDOM_MISMATCH * odds / (path.read_end - path.read_start)


@routine
def _differences(context: Context) -> tuple[int, int, int]:
    """The path's mismatches, its gaps, and the bases that it pairs."""
    scratch, path = context.scratch, context.scratch.path
    fetch(context.genome, path.contig, path.start, path.end, False, scratch.window)
    row, column, count, gaps, paired = path.read_start, 0, 0, 0, 0
    for number in range(path.cigar_length):
        kind, length = kind_of(path.cigar[number]), length_of(path.cigar[number])
        for step in range(0, length if kind == MATCH else 0, VECTOR_BYTES):
            ours, theirs = scratch.bases[row + step :], scratch.window[column + step :]
            count += count_ones(mismatch_bits(ours, theirs, length - step))
        gaps, paired = gaps + int(kind != MATCH), paired + length * int(kind == MATCH)
        row, column = row + length * int(kind != DELETION), column + length * int(kind != INSERTION)
    return count, gaps, paired


@routine
def _unique_anchors(context: Context, query: Query, candidate: Candidate) -> int:
    """The anchors within the alignment whose seeds have one hit, or a second that may be chance."""
    anchors, count = chain_anchors(query, candidate), 0
    left, half_span = len(anchors), context.seeds.pattern.span // 2
    for number in range(query.seed_count):
        seed = query.seeds[number]
        while left and anchor_offset(anchors[left - 1]) < seed.offset + half_span:
            left -= 1
        if left and anchor_offset(anchors[left - 1]) == seed.offset + half_span and has_hits(seed):
            count += int(seed.count <= 2 and candidate.start <= seed.offset < candidate.end)
    return count


@inline
def _repeat_seeds(query: Query, start: int, end: int) -> int:
    count = 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        count += int(start <= seed.offset < end and has_hits(seed) and seed.count > RARE_HITS)
    return count


@inline
def looks_foreign(query: Query, candidate: Candidate) -> bool:
    return query.chains.rows[candidate.chain].evidence < FOREIGN_SCORE
