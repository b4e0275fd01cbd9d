"""The model, how it is learned from evidence, and whether it still fits."""

from typing import NamedTuple

import numpy as np

from mapper.data.adapters import NO_ADAPTERS, Adapters
from mapper.model.constants import MAX_NATIVE_PRIOR, MIN_NATIVE_PRIOR, NATIVE_ODDS_SCALE
from mapper.model.drift import has_drifted
from mapper.model.evidence import Evidence, Tally
from mapper.model.inserts import ENOUGH_PAIRS, Inserts, learn_inserts, prior_inserts, stated_inserts
from mapper.model.scoring import (
    CLUSTERED_GAP_SURCHARGE,
    LONG_PRIOR,
    MISSING_QUALITY,
    PHRED,
    SECOND_GAP,
    Rates,
    Scores,
    diverged,
    make_scores,
    mismatch_rate,
    stated_errors,
    to_score,
)
from mapper.model.settings import Settings
from seedmap_runtime.jit import Float64s, Int64s

# These are judged, not fitted.
PRIOR_BASES = 5000  # a prior rate counts as this many observed bases
GOOD_QUALITY = 28  # from here up, differences are mostly the sample's own
POOR_QUALITY = 8  # a lower one is often a marker, such as Illumina's Q2, and says little about the others
# What the stated qualities are worth: together, and each on its own. That many events give a rate to within
# 15% and 30%.
PRIOR_ERRORS = 50
PRIOR_MISMATCHES = 10
MIN_QUALITY_BASES = 200  # a quality with fewer keeps its claim
MAX_PESSIMISM = 100  # a base is taken to be no more than 20 Phred better than it claims
MAX_DIVERGENCE = 0.2
MIN_NATIVE_READS = 200  # short ones, to learn from how many of them are native
DRIFT_NATIVE_PRIOR = 12 * PHRED  # a change of less hardly alters which rounds are run


class Model(NamedTuple):
    short_rates: Rates
    long_rates: Rates
    short_scores: Scores
    diverged_scores: Scores
    clustered_scores: Scores
    long_scores: Scores
    one_gap_scores: Scores
    inserts: Inserts
    discordant_share: float  # of the pairs that `inserts` was learned from
    native_prior: int  # the odds, as a score, that a short read has an origin in the reference
    learned: bool
    adapters: Adapters = NO_ADAPTERS  # mapper/library learns them
    known_share: float = 0.0  # of the sample's variants, those that the index's panel has


def prior_model(settings: Settings) -> Model:
    inserts = stated_inserts(*settings.insert_size) if settings.insert_size else prior_inserts()
    scores = _scores(Rates(), LONG_PRIOR, settings)
    return Model(Rates(), LONG_PRIOR, *scores, inserts, 0.0, MAX_NATIVE_PRIOR, learned=False)


def learn(model: Model, evidence: Evidence, settings: Settings) -> Model:
    """A rate for which there is no evidence keeps its value from `model`."""
    short = _learn_rates(model.short_rates, evidence.short)
    long = _learn_rates(model.long_rates, evidence.long)
    sizes, inserts, discordant_share = (
        evidence.sizes[: evidence.size_count],
        model.inserts,
        model.discordant_share,
    )
    if not settings.insert_size and (len(sizes) >= ENOUGH_PAIRS or not model.learned):
        inserts = learn_inserts(sizes)
        discordant_share = _discordant_share(inserts, sizes)
    scores = _scores(short, long, settings)
    native, known = _native_prior(model, evidence), _known_share(evidence.short)
    return Model(short, long, *scores, inserts, discordant_share, native, True, model.adapters, known)


def fits(model: Model, evidence: Evidence, settings: Settings) -> bool:
    if abs(_native_prior(model, evidence) - model.native_prior) > DRIFT_NATIVE_PRIOR:
        return False
    return model.learned and not has_drifted(
        evidence,
        model.inserts,
        model.discordant_share,
        model.short_scores,
        model.long_scores,
        not settings.insert_size,
        settings.divergence is None,
    )


def _scores(short: Rates, long: Rates, settings: Settings) -> tuple[Scores, Scores, Scores, Scores, Scores]:
    long_scores = make_scores(long, settings, for_long_reads=True)
    one_gap_scores = long_scores.replace(long_open=max(long_scores.long_open, SECOND_GAP))
    short_scores = make_scores(short, settings)
    # No surcharge where most gaps are sequencing errors, since those do come close together.
    is_variant = settings.gap_open is None and short.indels < short.divergence
    clustered = short_scores.replace(gap_open=short_scores.gap_open + CLUSTERED_GAP_SURCHARGE * is_variant)
    return short_scores, make_scores(diverged(short), settings), clustered, long_scores, one_gap_scores


def _native_prior(model: Model, evidence: Evidence) -> int:
    if evidence.short_reads < MIN_NATIVE_READS:
        return model.native_prior
    confident, others = evidence.confident_short_reads, evidence.short_reads - evidence.confident_short_reads
    odds = NATIVE_ODDS_SCALE * (confident + 1) / max(others, 1)
    return min(max(to_score(odds), MIN_NATIVE_PRIOR), MAX_NATIVE_PRIOR)


def _known_share(tally: Tally) -> float:
    """Variants are counted among the good bases, and those without a quality, as mismatches beyond errors."""
    errors = tally.bases[GOOD_QUALITY:MISSING_QUALITY] @ stated_errors()[GOOD_QUALITY:]
    good = slice(GOOD_QUALITY, MISSING_QUALITY + 1)
    variants = (tally.mismatches[good].sum() - errors) * tally.bases.sum() / max(tally.bases[good].sum(), 1)
    return float(tally.known_alleles / max(variants, PRIOR_MISMATCHES)) if tally.bases[good].any() else 0.0


def _discordant_share(inserts: Inserts, sizes: Int64s) -> float:
    at = sizes - inserts.smallest
    return np.count_nonzero((at < 0) | (at >= len(inserts.bonus))) / max(len(sizes), 1)


def _learn_rates(prior: Rates, tally: Tally) -> Rates:
    bases, mismatches = tally.bases[:MISSING_QUALITY], tally.mismatches[:MISSING_QUALITY]
    good, poor = slice(GOOD_QUALITY, None), slice(POOR_QUALITY, GOOD_QUALITY)
    basis = good if bases[good].sum() * 10 > bases.sum() else slice(POOR_QUALITY, None)
    stated, scale = bases * stated_errors(), 1.0
    for _ in range(3):
        # Divergence, and how many times likelier errors are than stated, are each learned where they are
        # the main cause of mismatches, given the other.
        excess = mismatches[basis].sum() - scale * stated[basis].sum()
        divergence = _blend(prior.divergence, excess, bases[basis].sum(), 0.001, MAX_DIVERGENCE)
        misread = mismatches[poor].sum() - divergence * bases[poor].sum()
        scale = float(np.clip((misread + PRIOR_ERRORS) / (stated[poor].sum() + PRIOR_ERRORS), 1, 10))
    errors = _learn_errors(tally, divergence, scale) if bases.any() else prior.errors
    excess = tally.mismatches[MISSING_QUALITY] - divergence * tally.bases[MISSING_QUALITY]
    missing = _blend(prior.missing_quality_error, excess, tally.bases[MISSING_QUALITY], 0.001, MAX_DIVERGENCE)
    indels = _blend(prior.indels, tally.gaps, tally.bases.sum(), 0.0002, MAX_DIVERGENCE)
    return Rates(divergence, indels, errors, missing, prior.long_gap)


def _learn_errors(tally: Tally, divergence: float, scale: float) -> Float64s:
    """(qualities,) the error rates that explain each quality's mismatches, be they above or below its claim.

    The claim, times `scale`, is the prior. It is worth PRIOR_MISMATCHES.
    """
    bases, mismatches = tally.bases[:MISSING_QUALITY], tally.mismatches[:MISSING_QUALITY]
    claimed = np.minimum(stated_errors() * scale, 0.75)
    unlike = mismatch_rate(claimed, divergence)
    unlike *= (mismatches + PRIOR_MISMATCHES) / (bases * unlike + PRIOR_MISMATCHES)
    errors = (unlike - divergence) / (1 - 4 * divergence / 3)
    return np.where(bases < MIN_QUALITY_BASES, claimed, np.clip(errors, claimed / MAX_PESSIMISM, 0.75))


def _blend(prior: float, events: float, bases: int, low: float, high: float) -> float:
    return float(np.clip((events + prior * PRIOR_BASES) / (bases + PRIOR_BASES), low, high))
