"""MAPQ: the posterior of the chosen candidate, against its rivals, unseen loci and a foreign origin."""

from index.genome import PADDING, genome_end
from index.jit import inline, routine
from mapper.align.profile import expected_errors, perfect_score
from mapper.alignments import NONE
from mapper.scoring import PHRED, odds_to_score, score_to_odds
from mapper.stages.candidates import is_rival
from mapper.stages.complexity import simple_share
from mapper.stages.divergence import missing_copy_odds
from mapper.stages.extension import covers_contig
from mapper.stages.long_mapq import long_evidence, long_mapq_scale
from mapper.stages.state import FOREIGN_SCORE, Context, Query, is_small_reference, scores_for, weight

MAX_MAPQ = 60
# The share of a lead over a rival that is believed, where a read's differences are sequencing errors and
# where they are variants. Variants and differences between copies favour the same sites and the same changes
# (transitions, CpG), so a variant turns one copy into another more often than the scores say.
ERROR_TEMPER, VARIANT_TEMPER = 0.95, 0.78
LOW_COMPLEXITY = 0.85  # with this share of its score from simple repeats, a read gets 0 whatever its mate
FOREIGN_ODDS = 100  # at worst, that a read is not from a small reference: a virus among its host's reads


@routine
def weigh_rivals(context: Context, query: Query) -> tuple[float, int, int]:
    """The rivals' summed odds against the chosen candidate, how many tie with it, and their best score."""
    chosen = query.candidates[query.chosen]
    odds, ties, best_score, temper = 0.0, 0, 0, _temper(context, query)
    for number in range(query.candidate_count):
        rival = query.candidates[number]
        if is_rival(rival, chosen):
            best_score = max(best_score, rival.score)
            if context.alt_contigs[rival.contig] <= context.alt_contigs[chosen.contig]:
                odds += score_to_odds(int(temper * (rival.joint - chosen.joint)))
                ties += int(rival.joint >= chosen.joint)
    return odds, ties, best_score


@inline
def _temper(context: Context, query: Query) -> float:
    if query.is_long:
        return long_mapq_scale(context, query)
    length = query.profile.length
    variant_share = scores_for(context, query).variants * length / expected_errors(query.profile, 0, length)
    return ERROR_TEMPER + (VARIANT_TEMPER - ERROR_TEMPER) * min(variant_share, 1.0)


@routine
def mapping_quality(context: Context, query: Query, mate: Query) -> tuple[int, int]:
    """Returns MAPQ and the best rival's score. A read without a mate is passed as its own."""
    chosen = query.candidates[query.chosen]
    odds, ties, rival_score = weigh_rivals(context, query)
    if ties:
        return 0, rival_score
    evidence = _evidence(query, query.chosen)
    if evidence < 0:
        return 0, rival_score
    if evidence < FOREIGN_SCORE + MAX_MAPQ * PHRED and is_small_reference(context) and not query.is_long:
        evidence += _small_reference_credit(context, query)
    if chosen.partner != NONE and evidence < FOREIGN_SCORE + MAX_MAPQ * PHRED:
        # The mate vouches for the locus as far as it is itself more than chance.
        bonus = chosen.joint - weight(chosen) - weight(mate.candidates[chosen.partner])
        evidence += bonus + min(max(_evidence(mate, chosen.partner), 0) - FOREIGN_SCORE, 0)
    odds += score_to_odds(query.joint_unseen - chosen.joint) + score_to_odds(FOREIGN_SCORE - evidence)
    partner = mate if chosen.partner != NONE and chosen.partner == mate.chosen else query
    if query.is_diverged or partner.is_diverged:
        odds += missing_copy_odds(context, query, partner)
    return min(odds_to_score(1 + 1 / odds) // PHRED, MAX_MAPQ), rival_score


@routine
def _small_reference_credit(context: Context, query: Query) -> int:
    """A whole read or a whole contig matches by chance only as often as the reference has places for it."""
    chosen = query.candidates[query.chosen]
    is_whole_read = (
        query.offset == 0 and query.reaches_end and chosen.end - chosen.start == query.profile.length
    )
    if not (is_whole_read or covers_contig(context, chosen)):
        return 0
    return FOREIGN_SCORE - odds_to_score(2.0 * (genome_end(context.genome) - PADDING) * FOREIGN_ODDS)


@inline
def _evidence(query: Query, number: int) -> int:
    """A candidate's score, less what low complexity explains; -1 if that is nearly all."""
    candidate = query.candidates[number]
    if query.is_long:
        return long_evidence(query, number)
    perfect = perfect_score(query.profile, candidate.start, candidate.end)
    enough = FOREIGN_SCORE + MAX_MAPQ * PHRED + perfect - candidate.score
    share = simple_share(query.profile, candidate.start, candidate.end, enough)
    if share >= LOW_COMPLEXITY:
        return -1
    return max(candidate.score + max(candidate.prior, 0) - int(share * perfect), 0)


@routine
def is_weak(query: Query, number: int) -> bool:
    """Whether a candidate aligns half of the read at most, and is little more than chance."""
    candidate = query.candidates[number]
    return (
        2 * (candidate.end - candidate.start) <= query.profile.length
        and _evidence(query, number) < FOREIGN_SCORE
    )
