"""Reads that resemble no known haplotype of their locus.

Without a panel, a read that is far from the reference may well be from a diverged haplotype. With one, most
of those are known, and such a read is likelier to be from a paralogue that neither has. Polymorphic loci,
such as HLA-DRB, are also those where samples have most such paralogues. None of this holds for a sparse
panel, so the rule applies only once most of the sample's variants have proved to be known.
"""

from index.panel import MAX_COST, bin_of, snvs_in
from mapper.align.profile import typical_score
from mapper.mapping.common.lifts import first_base, position_of
from mapper.mapping.common.state import Context, Query, scores_for
from mapper.mapping.short.divergence import distances
from mapper.model.constants import (
    CLIPPED_PER_DIFFERENCE,
    LOCUS_REACH,
    MIN_KNOWN_SHARE,
    NEW_DIFFERENCE_WORTH,
    NEW_DIFFERENCES,
    OTHER_NEW_RATE,
    POLYMORPHIC_DIVERSITY,
    POLYMORPHIC_NEW_RATE,
)
from mapper.model.scoring import GOOD_MATCH, PHRED, good_mismatch_cost, score_to_odds
from seedmap_runtime.jit import inline, routine


@routine
def unknown_haplotype_odds(context: Context, query: Query, mate: Query) -> float:
    """The odds of such a paralogue. A read that is in no proper pair is passed as its own mate."""
    if context.known_share < MIN_KNOWN_SHARE or (_fits(context, query) and _fits(context, mate)):
        return 0.0
    diversity = _diversity(context, position_of(first_base(query.candidates[query.chosen])))
    is_polymorphic = diversity >= POLYMORPHIC_DIVERSITY
    if not (is_polymorphic or (diversity > 0 and (query.is_diverged or mate.is_diverged))):
        return 0.0
    surplus = _surplus(context, query, is_polymorphic) - NEW_DIFFERENCES
    surplus += _surplus(context, mate, is_polymorphic) if mate.read != query.read else 0
    return score_to_odds(int(NEW_DIFFERENCE_WORTH * surplus))


@inline
def _fits(context: Context, query: Query) -> bool:
    """A quick test, which most reads pass."""
    loss = typical_score(query.profile, 0, query.profile.length) - query.candidates[query.chosen].score
    return loss <= NEW_DIFFERENCES * good_mismatch_cost(scores_for(context, query)) and not query.is_diverged


@inline
def _diversity(context: Context, position: int) -> float:
    """The known SNVs for each base that a haplotype has, on average, around a position."""
    panel, count = context.panel, 0.0
    for number in range(bin_of(panel, position - LOCUS_REACH), bin_of(panel, position + LOCUS_REACH)):
        snvs = snvs_in(panel, number)
        for row in range(len(snvs)):
            count += score_to_odds(-PHRED * (snvs[row] & MAX_COST))
    return count / (2 * LOCUS_REACH)


@routine
def _surplus(context: Context, query: Query, is_polymorphic: bool) -> float:
    """The read's new differences, beyond its errors and what its length allows. A gap counts as about two."""
    chosen, cost = query.candidates[query.chosen], good_mismatch_cost(scores_for(context, query))
    bases, excess, _, _ = distances(context, query)
    inserted = max(chosen.start_diagonal - chosen.end_diagonal, 0)
    excess += (PHRED * chosen.snv_cost - GOOD_MATCH * inserted) / cost
    if not is_polymorphic:
        return excess - OTHER_NEW_RATE * bases
    return excess + (query.profile.length - bases) / CLIPPED_PER_DIFFERENCE - POLYMORPHIC_NEW_RATE * bases
