"""The model, how it is learned from evidence, and whether it still fits."""

import math
from typing import NamedTuple

import numpy as np

from index.jit import Int64s
from mapper.evidence import Evidence, Tally
from mapper.inserts import ENOUGH_PAIRS, Inserts, learn_inserts, prior_inserts, stated_inserts
from mapper.scoring import (
    ERROR_UNIT,
    LONG_PRIOR,
    SECOND_GAP,
    UNGRADED,
    Rates,
    Scores,
    make_scores,
    stated_errors,
)
from mapper.settings import Settings

PRIOR_BASES = 5000  # what the prior is worth
GOOD_QUALITY = 28  # from here up, differences are mostly the sample's own
MAX_DIVERGENCE = 0.2
# The model no longer fits when a rate is off by this factor, or this many more pairs are not proper.
DRIFT_FACTOR = 2.0
DRIFT_PAIRS = 0.005


class Model(NamedTuple):
    short_rates: Rates
    long_rates: Rates
    short_scores: Scores
    long_scores: Scores
    one_gap_scores: Scores
    inserts: Inserts
    stray_share: float  # of the pairs that `inserts` was learned from, those that it does not call proper
    learned: bool


def prior_model(settings: Settings) -> Model:
    inserts = stated_inserts(*settings.insert_size) if settings.insert_size else prior_inserts()
    return Model(Rates(), LONG_PRIOR, *_scores(Rates(), LONG_PRIOR, settings), inserts, 0.0, learned=False)


def learn(model: Model, evidence: Evidence, settings: Settings) -> Model:
    """What the evidence says nothing about stays as it is in `model`."""
    short = _learn_rates(model.short_rates, evidence.short)
    long = _learn_rates(model.long_rates, evidence.long)
    sizes, inserts, stray_share = evidence.sizes[: evidence.size_count], model.inserts, model.stray_share
    if not settings.insert_size and (len(sizes) >= ENOUGH_PAIRS or not model.learned):
        inserts = learn_inserts(sizes)
        stray_share = _stray_share(inserts, sizes)
    return Model(short, long, *_scores(short, long, settings), inserts, stray_share, learned=True)


def fits(model: Model, evidence: Evidence, settings: Settings) -> bool:
    if not model.learned:
        return False
    sizes = evidence.sizes[: evidence.size_count]
    if not settings.insert_size and len(sizes) >= ENOUGH_PAIRS:
        noise = 3 * math.sqrt(max(model.stray_share, 1 / len(sizes)) * 2 / len(sizes))
        if _stray_share(model.inserts, sizes) > model.stray_share + DRIFT_PAIRS + noise:
            return False
    if settings.divergence is not None:
        return True
    return _rates_fit(model.short_scores, evidence.short) and _rates_fit(model.long_scores, evidence.long)


def _scores(short: Rates, long: Rates, settings: Settings) -> tuple[Scores, Scores, Scores]:
    long_scores = make_scores(long, settings)
    one_gap_scores = long_scores.replace(long_open=max(long_scores.long_open, SECOND_GAP))
    return make_scores(short, settings), long_scores, one_gap_scores


def _stray_share(inserts: Inserts, sizes: Int64s) -> float:
    at = sizes - inserts.smallest
    return np.count_nonzero((at < 0) | (at >= len(inserts.bonus))) / max(len(sizes), 1)


def _rates_fit(scores: Scores, tally: Tally) -> bool:
    expected = int(tally.bases @ scores.errors) / ERROR_UNIT
    observed = int(tally.mismatches.sum()) + tally.gaps
    low, high = sorted((expected, observed))
    return high <= DRIFT_FACTOR * low + 5 * math.sqrt(high) + 5


def _learn_rates(prior: Rates, tally: Tally) -> Rates:
    bases, mismatches, stated = tally.bases[:UNGRADED], tally.mismatches[:UNGRADED], stated_errors()
    good, poor = slice(GOOD_QUALITY, None), slice(8, GOOD_QUALITY)  # the very worst are not estimates at all
    optimism, divergence = prior.optimism, prior.divergence
    for _ in range(3):
        # Each is learned where it is the main cause, given the other.
        basis = good if bases[good].sum() * 10 > bases.sum() else slice(8, None)
        excess = mismatches[basis].sum() - optimism * (bases[basis] * stated[basis]).sum()
        divergence = _blend(prior.divergence, excess, bases[basis].sum(), 0.001, MAX_DIVERGENCE)
        errors = mismatches[poor].sum() - divergence * bases[poor].sum()
        optimism = float(np.clip((errors + 50) / ((bases[poor] * stated[poor]).sum() + 50), 1, 10))
    excess = tally.mismatches[UNGRADED] - divergence * tally.bases[UNGRADED]
    ungraded = _blend(prior.ungraded_error, excess, tally.bases[UNGRADED], 0.001, MAX_DIVERGENCE)
    indels = _blend(prior.indels, tally.gaps, tally.bases.sum(), 0.0002, MAX_DIVERGENCE)
    return Rates(divergence, indels, optimism if bases.any() else prior.optimism, ungraded, prior.long_gap)


def _blend(prior: float, events: float, bases: int, low: float, high: float) -> float:
    return float(np.clip((events + prior * PRIOR_BASES) / (bases + PRIOR_BASES), low, high))
