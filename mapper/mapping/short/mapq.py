"""A short read's MAPQ: the posterior of its chosen candidate. It sums the odds of each way to be wrong.

    suboptimal hits           `weigh_competitors`, in common/candidates.py
    loci that were not seen   `Query.joint_unseen`, from unseen.py and pairing.py
    a foreign origin          this file
    a missing paralogue       divergence.py, and with a panel novelty.py

The search uses the first two to decide when to stop, so a change to them also changes what is found.
common/splits.py then caps a supplementary alignment's MAPQ at the primary's. The constants are in
mapper/model/constants.py.
"""

from index.genome import PADDING
from index.panel import has_variants
from mapper.align.profile import expected_errors, perfect_score
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import mapq_of, weigh_competitors
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.state import (
    Context,
    Query,
    foreign_score,
    is_small_reference,
    reference_end,
    scores_for,
    sure_score,
    weight,
)
from mapper.mapping.short.diagonals import covers_contig
from mapper.mapping.short.divergence import missing_copy_odds
from mapper.mapping.short.novelty import unknown_haplotype_odds
from mapper.model.constants import (
    ERROR_MAPQ_SCALE,
    MAPQ_ZERO_SHARE,
    SMALL_REFERENCE_FOREIGN_ODDS,
    VARIANT_MAPQ_SCALE,
)
from mapper.model.scoring import odds_to_score, score_to_odds
from seedmap_runtime.jit import inline, routine


@routine
def short_mapq(context: Context, query: Query, mate: Query) -> tuple[int, int]:
    """Returns MAPQ and the best suboptimal hit's score. A read without a mate is passed as its own."""
    chosen = query.candidates[query.chosen]
    odds, ties, suboptimal_score = weigh_competitors(context, query, short_mapq_scale(context, query))
    evidence = -1 if ties else _evidence(context, query, query.chosen)
    if evidence < 0:
        return 0, suboptimal_score
    if evidence < sure_score(context):
        evidence = _with_support(context, query, mate, evidence)
    odds += score_to_odds(query.joint_unseen - chosen.joint) + score_to_odds(
        foreign_score(context) - evidence
    )
    partner = mate if chosen.partner != NONE and chosen.partner == mate.chosen else query
    if query.is_diverged or partner.is_diverged:
        odds += missing_copy_odds(context, query, partner)
    if has_variants(context.panel):
        odds += unknown_haplotype_odds(context, query, partner)
    return mapq_of(odds), suboptimal_score


@inline
def _with_support(context: Context, query: Query, mate: Query, evidence: int) -> int:
    """The evidence against a foreign origin, with what a small reference and the read's mate add."""
    chosen = query.candidates[query.chosen]
    if is_small_reference(context):
        evidence += _small_reference_credit(context, query)
    if chosen.partner != NONE and evidence < sure_score(context):
        # A proper pair's bonus counts, less what the mate's own evidence falls short of the bar.
        bonus = chosen.joint - weight(chosen) - weight(mate.candidates[chosen.partner])
        evidence += bonus + min(max(_evidence(context, mate, chosen.partner), 0) - foreign_score(context), 0)
    return evidence


@inline
def short_mapq_scale(context: Context, query: Query) -> float:
    """The share of a lead that counts, by how many of the read's expected differences are variants."""
    length = query.profile.length
    variant_share = scores_for(context, query).variants * length / expected_errors(query.profile, 0, length)
    return ERROR_MAPQ_SCALE + (VARIANT_MAPQ_SCALE - ERROR_MAPQ_SCALE) * min(variant_share, 1.0)


@routine
def _evidence(context: Context, query: Query, number: int) -> int:
    """A candidate's score, less what low complexity explains; -1 if that is nearly all."""
    candidate = query.candidates[number]
    perfect = perfect_score(query.profile, candidate.start, candidate.end)
    share = simple_share(
        query.profile, candidate.start, candidate.end, sure_score(context) + perfect - candidate.score
    )
    if share >= MAPQ_ZERO_SHARE:
        return -1
    return max(candidate.score + max(candidate.prior, 0) - int(share * perfect), 0)


@routine
def _small_reference_credit(context: Context, query: Query) -> int:
    """What is added to the evidence of a whole read or a whole contig on a small reference.

    It matches there by chance only as often as the reference has places for it.
    """
    chosen = query.candidates[query.chosen]
    is_whole_read = (
        query.offset == 0 and query.reaches_end and chosen.end - chosen.start == query.profile.length
    )
    if not (is_whole_read or covers_contig(context, chosen)):
        return 0
    return foreign_score(context) - odds_to_score(
        2.0 * (reference_end(context) - PADDING) * SMALL_REFERENCE_FOREIGN_ODDS
    )


@routine
def is_weak(context: Context, query: Query, number: int) -> bool:
    """Whether a candidate aligns half of the read at most, and is little more than chance."""
    candidate = query.candidates[number]
    return 2 * (candidate.end - candidate.start) <= query.profile.length and _evidence(
        context, query, number
    ) < foreign_score(context)
