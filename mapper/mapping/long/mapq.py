"""A long read's MAPQ: the posterior of its chosen candidate.

It sums the odds of suboptimal hits, of loci without a chain (`Query.joint_unseen`, which search.py sets), of
a copy that the reference lacks, and of a foreign origin (`Chain.evidence`, from foreign.py). The constants
are in mapper/model/constants.py.
"""

import math

from mapper.mapping.common.candidates import counts_against, is_competitor, mapq_of, weigh_competitors
from mapper.mapping.common.complexity import has_complex_stretch
from mapper.mapping.common.state import Candidate, Context, Query, foreign_score
from mapper.mapping.long.arrays import is_mostly_array
from mapper.mapping.long.fit import measure_fit, misfit
from mapper.model.constants import (
    ERROR_SPREAD,
    EXCHANGED_BASES,
    LEAD_PER_MISFIT,
    LEAST_MISSING_COPY,
    LONG_MAPQ_SCALE,
    MISFIT_PER_ODDS,
    MOST_MISSING_COPY,
    NEAR_COPY_CHAIN,
    TANDEM_DISTANCE,
    TANDEM_MAPQ_SCALE,
)
from mapper.model.scoring import score_to_odds
from seedmap_runtime.jit import inline, routine


@routine
def long_mapq(context: Context, query: Query) -> tuple[int, int]:
    """Returns MAPQ and the best suboptimal hit's score. The chosen alignment must be in `scratch.path`."""
    chosen = query.candidates[query.chosen]
    odds, ties, suboptimal_score = weigh_competitors(context, query, LONG_MAPQ_SCALE)
    evidence = min(chosen.score - foreign_score(context), query.chains.rows[chosen.chain].evidence)
    if ties or not has_complex_stretch(query.profile, chosen.start, chosen.end):
        return 0, suboptimal_score
    seen, paired, rate = measure_fit(context)
    seen, expected = seen - chosen.snvs, rate * paired
    odds = max(odds, _odds_of_near_copies(context, query, misfit(seen, expected + math.sqrt(expected))))
    missing_copy = LEAST_MISSING_COPY + misfit(seen, ERROR_SPREAD * expected) // MISFIT_PER_ODDS
    odds += score_to_odds(min(missing_copy, MOST_MISSING_COPY))
    odds += score_to_odds(query.joint_unseen - chosen.joint) + score_to_odds(-evidence)
    return mapq_of(odds), suboptimal_score


@inline
def _odds_of_near_copies(context: Context, query: Query, misfit_score: int) -> float:
    """The odds of the hits that score over half as much, given that a sample's copies differ from ours.

    A read that fits poorly is from a copy unlike any in the reference, and may lie nearer to one of them by
    chance. So its misfit is taken off its lead. Less of a lead counts between a few copies in tandem.
    """
    chosen, odds, has_few_copies = query.candidates[query.chosen], 0.0, not is_mostly_array(query)
    tandem_scale = max(
        LONG_MAPQ_SCALE * EXCHANGED_BASES / max(chosen.end - chosen.start, EXCHANGED_BASES), TANDEM_MAPQ_SCALE
    )
    for number in range(query.candidate_count):
        other = query.candidates[number]
        if (
            2 * other.joint > chosen.joint
            and is_competitor(other, chosen)
            and counts_against(context, other, chosen)
        ):
            scale = tandem_scale if has_few_copies and _is_tandem_copy(other, chosen) else LONG_MAPQ_SCALE
            lead = max(chosen.joint - other.joint - LEAD_PER_MISFIT * misfit_score, 0)
            odds += score_to_odds(-int(scale * lead))
    return odds


@inline
def _is_tandem_copy(other: Candidate, chosen: Candidate) -> bool:
    is_near = (
        other.contig == chosen.contig and abs(other.start_diagonal - chosen.start_diagonal) <= TANDEM_DISTANCE
    )
    return is_near and other.joint > NEAR_COPY_CHAIN * chosen.joint
