"""MAPQ: the posterior of the chosen candidate. It sums the odds of each way for that to be wrong.

    suboptimal hits           common/candidates.py, `weigh_competitors`
    loci that were not seen   `Query.joint_unseen`, which short/pairing.py and long/search.py set
    a foreign origin          short/mapq.py, and long/mapq.py with long/foreign.py
    a missing paralogue       short/divergence.py

The short-read search uses the first two to decide when to stop, so a change to them also changes what is
found. splits.py then caps a supplementary alignment's MAPQ at the primary's. The constants are in
mapper/model/constants.py.
"""

from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import weigh_competitors
from mapper.mapping.common.state import MAX_MAPQ, SURE_SCORE, Context, Query, is_small_reference, weight
from mapper.mapping.long.mapq import long_evidence
from mapper.mapping.short.divergence import missing_copy_odds
from mapper.mapping.short.mapq import short_evidence, short_mapq_scale, small_reference_credit
from mapper.model.constants import FOREIGN_SCORE, LONG_MAPQ_SCALE
from mapper.model.scoring import PHRED, odds_to_score, score_to_odds
from seedmap_runtime.jit import inline, routine


@routine
def mapping_quality(context: Context, query: Query, mate: Query) -> tuple[int, int]:
    """Returns MAPQ and the best suboptimal hit's score. A read without a mate is passed as its own."""
    chosen = query.candidates[query.chosen]
    scale = LONG_MAPQ_SCALE if query.is_long else short_mapq_scale(context, query)
    odds, ties, suboptimal_score = weigh_competitors(context, query, scale)
    if ties:
        return 0, suboptimal_score
    evidence = long_evidence(query, query.chosen) if query.is_long else short_evidence(query, query.chosen)
    if evidence < 0:
        return 0, suboptimal_score
    if evidence < SURE_SCORE and not query.is_long:
        evidence = _with_support(context, query, mate, evidence)
    odds += score_to_odds(query.joint_unseen - chosen.joint) + score_to_odds(FOREIGN_SCORE - evidence)
    partner = mate if chosen.partner != NONE and chosen.partner == mate.chosen else query
    if query.is_diverged or partner.is_diverged:
        odds += missing_copy_odds(context, query, partner)
    return min(odds_to_score(1 + 1 / odds) // PHRED, MAX_MAPQ), suboptimal_score


@inline
def _with_support(context: Context, query: Query, mate: Query, evidence: int) -> int:
    """A short read's evidence against a foreign origin, with what a small reference and its mate add."""
    chosen = query.candidates[query.chosen]
    if is_small_reference(context):
        evidence += small_reference_credit(context, query)
    if chosen.partner != NONE and evidence < SURE_SCORE:
        # A proper pair's bonus counts, less what the mate's own evidence falls short of FOREIGN_SCORE.
        bonus = chosen.joint - weight(chosen) - weight(mate.candidates[chosen.partner])
        evidence += bonus + min(max(short_evidence(mate, chosen.partner), 0) - FOREIGN_SCORE, 0)
    return evidence
