"""The terms of MAPQ that are particular to short reads, besides those of `unseen` and `divergence`."""

from index.genome import PADDING, genome_end
from mapper.align.profile import expected_errors, perfect_score
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.state import SURE_SCORE, Context, Query, scores_for
from mapper.mapping.short.extension import covers_contig
from mapper.model.constants import (
    ERROR_MAPQ_SCALE,
    FOREIGN_SCORE,
    MAPQ_ZERO_SHARE,
    SMALL_REFERENCE_FOREIGN_ODDS,
    VARIANT_MAPQ_SCALE,
)
from mapper.model.scoring import odds_to_score
from seedmap_runtime.jit import inline, routine


@inline
def short_mapq_scale(context: Context, query: Query) -> float:
    """The share of a lead that counts, by how many of the read's expected differences are variants."""
    length = query.profile.length
    variant_share = scores_for(context, query).variants * length / expected_errors(query.profile, 0, length)
    return ERROR_MAPQ_SCALE + (VARIANT_MAPQ_SCALE - ERROR_MAPQ_SCALE) * min(variant_share, 1.0)


@routine
def short_evidence(query: Query, number: int) -> int:
    """A candidate's score, less what low complexity explains; -1 if that is nearly all."""
    candidate = query.candidates[number]
    perfect = perfect_score(query.profile, candidate.start, candidate.end)
    share = simple_share(
        query.profile, candidate.start, candidate.end, SURE_SCORE + perfect - candidate.score
    )
    if share >= MAPQ_ZERO_SHARE:
        return -1
    return max(candidate.score + max(candidate.prior, 0) - int(share * perfect), 0)


@routine
def small_reference_credit(context: Context, query: Query) -> int:
    """What is added to the evidence of a whole read or a whole contig on a small reference.

    It matches there by chance only as often as the reference has places for it.
    """
    chosen = query.candidates[query.chosen]
    is_whole_read = (
        query.offset == 0 and query.reaches_end and chosen.end - chosen.start == query.profile.length
    )
    if not (is_whole_read or covers_contig(context, chosen)):
        return 0
    return FOREIGN_SCORE - odds_to_score(
        2.0 * (genome_end(context.genome) - PADDING) * SMALL_REFERENCE_FOREIGN_ODDS
    )


@routine
def is_weak(query: Query, number: int) -> bool:
    """Whether a candidate aligns half of the read at most, and is little more than chance."""
    candidate = query.candidates[number]
    return (
        2 * (candidate.end - candidate.start) <= query.profile.length
        and short_evidence(query, number) < FOREIGN_SCORE
    )
