"""Reads from a stretch that differs from the reference far more than the rest of the sample does.

The model is a mixture. A read is scored at the sample's own divergence, unless it is likelier at the higher
one of `Context.diverged_scores` even after paying for how rare such stretches are.

Such a read may also come from a paralogue that the reference lacks, and MAPQ allows for that.
"""

from mapper.align.profile import expected_errors, perfect_score, score_profile, typical_score
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import is_alternative, is_competitor
from mapper.mapping.common.complexity import is_simple
from mapper.mapping.common.state import Context, Query, foreign_score, scores_for
from mapper.mapping.short.diagonals import count_mismatches
from mapper.mapping.short.extension import extend_from, score_candidates
from mapper.model.constants import (
    DIVERGED_COST,
    PARALOGUE_DISTANCE,
    PARALOGUE_LEAD_WORTH,
    PARALOGUE_SLOPE,
    REPORT_SCORE,
)
from mapper.model.scoring import EXTRA_DIVERGENCE, good_mismatch_cost, score_to_odds
from seedmap_runtime.jit import inline, routine

# The other scores halve the cost of a mismatch, and take about a fifteenth off a match. So a read that has
# lost less than this and an eighth of its perfect score, beyond its typical loss, cannot gain by them.
LEAST_LOSS = 2 * DIVERGED_COST


@inline
def may_be_diverged(context: Context, query: Query) -> bool:
    """A quick test, which most reads fail."""
    if query.best == NONE or query.is_diverged:
        return False
    perfect = perfect_score(query.profile, 0, query.profile.length)
    loss = typical_score(query.profile, 0, query.profile.length) - query.candidates[query.best].score
    return loss > LEAST_LOSS + perfect // 8


@routine
def rescore_if_diverged(context: Context, query: Query, mate: Query) -> bool:
    """Scores every candidate again if the read is likelier to be diverged. Returns whether it did.

    The mate of a diverged read does not pay DIVERGED_COST again. A single read is passed as its own mate.
    """
    if not (context.settings.allow_diverged and may_be_diverged(context, query)) or is_simple(query.profile):
        return False
    score, closest = query.candidates[query.best].score, _fewest_mismatches(context, query)
    bar = score if mate.is_diverged else max(score, REPORT_SCORE) + DIVERGED_COST
    is_diverged = _diverged_score(context, query, query.best) > bar
    if not is_diverged and closest != query.best:
        is_diverged = _diverged_score(context, query, closest) > bar
    if is_diverged:
        query.is_diverged, query.scored_count, query.best = True, 0, NONE
        score_profile(query.profile, context.diverged_scores)
        score_candidates(context, query)
    return is_diverged


@inline
def _fewest_mismatches(context: Context, query: Query) -> int:
    """At the sample's own rates, a diverged locus may score no more than a chance hit does."""
    closest, fewest = NONE, query.profile.length + 1
    for number in range(query.candidate_count):
        mismatches = count_mismatches(context, query, query.candidates[number])
        if mismatches < fewest:
            closest, fewest = number, mismatches
    return closest


@routine
def _diverged_score(context: Context, query: Query, number: int) -> int:
    candidate, scores = query.candidates[number], context.diverged_scores
    left = extend_from(context, scores, query, candidate, candidate.anchor, True)[0]
    return left + extend_from(context, scores, query, candidate, candidate.anchor, False)[0]


@routine
def missing_copy_odds(context: Context, query: Query, mate: Query) -> float:
    """The odds that a diverged fragment comes from a paralogue that the reference lacks.

    They grow with its distance from its locus, and fall with its lead over the next best. They are 0 if it
    has no other hit, since nothing then shows that the locus belongs to a family. A read that is in no proper
    pair is passed as its own mate.
    """
    bases, excess, lead, has_hit = distances(context, query)
    mate_bases, mate_excess, mate_lead, mate_has_hit = distances(context, mate)
    if not (has_hit or mate_has_hit):
        return 0.0
    distance = (excess + mate_excess - PARALOGUE_LEAD_WORTH * (lead + mate_lead)) / max(bases + mate_bases, 1)
    return score_to_odds(int(PARALOGUE_SLOPE * (distance - PARALOGUE_DISTANCE)))


@routine
def distances(context: Context, query: Query) -> tuple[int, float, float, bool]:
    """Of the chosen candidate: its bases, its mismatches beyond the expected, and its lead in mismatches over
    the best suboptimal hit; then whether that hit is more than chance."""
    chosen, profile, scores = query.candidates[query.chosen], query.profile, scores_for(context, query)
    suboptimal = 0
    for number in range(query.candidate_count):
        other = query.candidates[number]
        if is_competitor(other, chosen) and not is_alternative(context, other):
            suboptimal = max(suboptimal, other.score)
    bases, cost = chosen.end - chosen.start, good_mismatch_cost(scores)
    clips = scores.clip * (int(chosen.start > 0) + int(chosen.end < profile.length))
    observed = (perfect_score(profile, chosen.start, chosen.end) - chosen.score - clips) / cost
    expected = (
        expected_errors(profile, chosen.start, chosen.end) - query.is_diverged * EXTRA_DIVERGENCE * bases
    )
    return (
        bases,
        observed - expected,
        (chosen.score - suboptimal) / cost,
        suboptimal >= foreign_score(context),
    )
