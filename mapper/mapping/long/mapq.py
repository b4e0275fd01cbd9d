"""A long read's MAPQ: the posterior of its chosen candidate.

It sums the odds of suboptimal hits, of loci without a chain (`Query.joint_unseen`, which search.py sets), and
of a foreign origin (`Chain.evidence`, from foreign.py). The constants are in mapper/model/constants.py.
"""

from mapper.mapping.common.candidates import mapq_of, weigh_competitors
from mapper.mapping.common.complexity import has_complex_stretch
from mapper.mapping.common.state import Context, Query
from mapper.model.constants import FOREIGN_SCORE, LONG_MAPQ_SCALE
from mapper.model.scoring import score_to_odds
from seedmap_runtime.jit import routine


@routine
def long_mapq(context: Context, query: Query) -> tuple[int, int]:
    """Returns MAPQ and the best suboptimal hit's score."""
    chosen = query.candidates[query.chosen]
    odds, ties, suboptimal_score = weigh_competitors(context, query, LONG_MAPQ_SCALE)
    evidence = min(chosen.score, query.chains.rows[chosen.chain].evidence)
    if ties or evidence < 0 or not has_complex_stretch(query.profile, chosen.start, chosen.end):
        return 0, suboptimal_score
    odds += score_to_odds(query.joint_unseen - chosen.joint) + score_to_odds(FOREIGN_SCORE - evidence)
    return mapq_of(odds), suboptimal_score
