"""Tells a long read's origin from what a foreign read finds: chance matches, and relatives of its repeats.

An alignment is *partial* if it stops where both read and contig go on, or only strings repeats together.
That alone is no fault, since a read may cross a breakpoint. But a partial alignment that also has more
mismatches than the model expects is trusted only as far as unique seeds support it.
"""

from mapper.align.profile import perfect_score
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.state import NO_SCORE, Candidate, Context, Query, reference_end
from mapper.mapping.long.anchors import anchor_offset, has_hits
from mapper.mapping.long.fill_anchors import chain_anchors
from mapper.mapping.long.fit import measure_fit, misfit, poisson_lead
from mapper.model.constants import (
    BASES_PER_UNIQUE,
    ERROR_SPREAD,
    FIT_CERTAINTY,
    LONGEST_REPEAT,
    LUCKY_MATCH,
    MAX_OUTER_REPEATS,
    MIN_UNEXPLAINED,
    MISFIT_WEIGHT,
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
from mapper.model.scoring import odds_to_score
from seedmap_runtime.jit import inline, routine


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
    """The odds, as a score, that the partial alignment in `scratch.path` is native rather than foreign."""
    unique, repeats = (
        _unique_anchors(context, query, candidate),
        _repeat_seeds(query, 0, query.profile.length),
    )
    seen, paired, rate = measure_fit(context)
    by_fit = FIT_CERTAINTY - MISFIT_WEIGHT * misfit(seen, ERROR_SPREAD * rate * paired)
    if repeats > unique:
        age = unique / query.chains.rows[candidate.chain].count
        excess = (YOUNG_RELATIVE + (OLD_RELATIVE - YOUNG_RELATIVE) * age) * max(paired - LUCKY_MATCH, 0)
        by_fit = min(by_fit, NATIVE_PRIOR + poisson_lead(seen, rate * paired, rate * paired + excess))
    repeats = min(repeats, _repeat_seeds(query, candidate.start, candidate.end) + MAX_OUTER_REPEATS)
    support = unique + paired // BASES_PER_UNIQUE - repeats // REPEATS_PER_UNIQUE
    return max(by_fit, UNIQUE_WORTH * (support - UNIQUE_NEEDED))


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
    return query.chains.rows[candidate.chain].evidence < 0
