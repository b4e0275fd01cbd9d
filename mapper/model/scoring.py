"""The scoring model: qualities and divergence in, score tables out.

A score is a log likelihood ratio, of "the read came from here" against "the read is random". A base with
error probability p, from a sample that differs from the reference at rate d, is unlike its reference base
with probability e = p + d - 4pd/3. A match scores log((1 - e) / (1/4)), a mismatch log((e/3) / (1/4)).
Gaps and clips are log probabilities on the same scale.
"""

import math
from typing import NamedTuple

import numpy as np

from mapper.data.reads import MAX_QUALITY
from mapper.model.settings import Settings
from seedmap_runtime.jit import Bundle, Float64s, Int16s, Int32s, Int64s, inline
from seedmap_runtime.jit.scalars import float_bits

PHRED = 2  # score units in one Phred unit
GOOD_MATCH = round(PHRED * 10 * math.log10(4))
ERROR_UNIT = 1 << 16  # a probability of 1, in the tables of whole numbers
LOSS_UNIT = 1 << 13  # a score of 1, in the table of expected losses
# A *summand* has three fields, each wide enough for its sum over a short read, so that one addition a base
# sums them all. From the lowest bits up: the score of a match, the error, and the expected loss.
ERRORS_SHIFT, LOSS_SHIFT = 13, 39
ERRORS_MASK = (1 << LOSS_SHIFT - ERRORS_SHIFT) - 1

# A base's *quality index* is its row in the score tables: its quality, or one of these.
MISSING_QUALITY = MAX_QUALITY + 1  # the read has no qualities, or only placeholders
UNKNOWN_BASE = MAX_QUALITY + 2  # N or another IUPAC code: no evidence
QUALITY_INDICES = MAX_QUALITY + 3
HIGH_QUALITY = 35  # typical of a good base

# Gap lengths fall off quickly at first and then slowly, so a gap takes the cheaper of two lines. These are
# judged, not fitted, like the prior rates below.
ONE_BASE_SHARE = 0.45  # of all gaps
LONG_GAP_SURCHARGE = 14  # Phred
LONG_GAP_EXTEND = 1  # score units
SECOND_GAP = 220 * PHRED  # what opening a long gap costs where a long read is known to have just one
# Substitutions cluster more than gaps do, so at average rates a cluster of them is drawn as a pair of gaps.
# Fitted on a human MHC: this much more for a short gap removes a third of bcftools' false indels.
CLUSTERED_GAP_SURCHARGE = 10 * PHRED
# Derived: scores for 10% more divergence suit stretches from about 4% to 25% apart.
EXTRA_DIVERGENCE = 0.1
# Judged on real reads: at twice this, alignments ran on through unrelated sequence of low complexity.
EXTRA_INDELS = 0.0035


def stated_errors() -> Float64s:
    """By quality. Capped at 3/4, or Q0 would reward a mismatch."""
    return np.minimum(10 ** (-np.arange(MAX_QUALITY + 1) / 10), 0.75)


class Rates(NamedTuple):
    """What is learned about one class of reads. The defaults are a prior for short reads."""

    divergence: float = 0.002  # per base
    indels: float = 0.0003  # per base
    errors: Float64s = stated_errors()  # (qualities,) the chance that a base of each was misread
    missing_quality_error: float = 0.005  # of a base that has no quality
    long_gap: int = 57  # its least cost in Phred, not learned: sequencers make only short gaps


# In a noisy read a cheap long gap would be cut in two, so as to leave out the bases with the most errors.
LONG_PRIOR = Rates(divergence=0.005, indels=0.02, missing_quality_error=0.02, long_gap=90)
LENIENT_RATES = LONG_PRIOR._replace(divergence=0.12, indels=0.14)  # for the worst patches of a noisy read


class Scores(Bundle):
    """A gap of n bases costs the lesser of gap_open + n gap_extend and long_open + n long_extend."""

    match: Int16s  # (QUALITY_INDICES,)
    mismatch: Int16s  # (QUALITY_INDICES,) zero or less
    errors: Int32s  # (QUALITY_INDICES,) e, the chance that a base differs from the reference, in ERROR_UNITs
    summands: Int64s  # (QUALITY_INDICES,) for long reads, only the score of a match
    score_mask: int  # the score's bits in a sum of summands
    gap_open: int
    gap_extend: int
    long_open: int
    long_extend: int
    clip: int  # for each clipped end
    x_drop: int
    variants: float  # per base, the part of `errors` that the sample causes and not the sequencer


def to_score(probability: float) -> int:
    return round(PHRED * 10 * math.log10(probability))


def diverged(rates: Rates) -> Rates:
    """The rates in a stretch that is far more diverged than the rest of its sample."""
    return rates._replace(divergence=rates.divergence + EXTRA_DIVERGENCE, indels=rates.indels + EXTRA_INDELS)


def mismatch_rate(error: Float64s, divergence: float) -> Float64s:
    return error + divergence - 4 * error * divergence / 3


def make_scores(rates: Rates, settings: Settings, for_long_reads: bool = False) -> Scores:
    error = np.append(rates.errors, [rates.missing_quality_error, 0.75])
    divergence = rates.divergence if settings.divergence is None else settings.divergence
    unlike = mismatch_rate(error, divergence)
    match, mismatch = (np.rint(PHRED * 10 * np.log10(4 * odds)) for odds in (1 - unlike, unlike / 3))
    if settings.gap_open is None:
        first_base = -to_score(rates.indels / 2 * ONE_BASE_SHARE)
    else:
        first_base = round(PHRED * settings.gap_open)
    extend = min(round(PHRED * settings.gap_extend), first_base)
    errors = np.rint((unlike + rates.indels) * ERROR_UNIT).astype(np.int64)
    losses = np.rint(unlike * (match - mismatch) * LOSS_UNIT).astype(np.int64)
    summands = match.astype(np.int64) + (
        0 if for_long_reads else errors << ERRORS_SHIFT | losses << LOSS_SHIFT
    )
    return Scores(
        match=match.astype(np.int16),
        mismatch=mismatch.astype(np.int16),
        errors=errors.astype(np.int32),
        summands=summands,
        score_mask=-1 if for_long_reads else (1 << ERRORS_SHIFT) - 1,
        gap_open=first_base - extend,
        gap_extend=extend,
        long_open=max(first_base + PHRED * LONG_GAP_SURCHARGE, PHRED * rates.long_gap),
        long_extend=LONG_GAP_EXTEND,
        clip=round(PHRED * settings.clip),
        x_drop=round(PHRED * settings.x_drop),
        variants=divergence + rates.indels,
    )


@inline
def gap_cost(scores: Scores, length: int) -> int:
    return min(scores.gap_open + length * scores.gap_extend, scores.long_open + length * scores.long_extend)


@inline
def longest_gap(scores: Scores, budget: int) -> int:
    """The longest gap that costs no more than `budget`."""
    short = (budget - scores.gap_open) // scores.gap_extend
    return max(short, (budget - scores.long_open) // scores.long_extend, 0)


@inline
def good_mismatch_cost(scores: Scores) -> int:
    """How much less a base of high quality scores as a mismatch than as a match."""
    return scores.match[HIGH_QUALITY] - scores.mismatch[HIGH_QUALITY]


_MANTISSA_BITS, _EXPONENT_BIAS, _TABLE_BITS = 52, 1023, 10
_DOUBLING = PHRED * 10 * math.log10(2)
_MANTISSA_SCORES = _DOUBLING * np.log2(1 + (np.arange(1 << _TABLE_BITS) + 0.5) / (1 << _TABLE_BITS))


@inline
def odds_to_score(odds: float) -> int:
    """Of odds of zero or more. It uses a table, as libm's logarithm took 7% of the time for 35-base reads."""
    bits = float_bits(odds + 1e-300)
    mantissa = _MANTISSA_SCORES[bits >> _MANTISSA_BITS - _TABLE_BITS & len(_MANTISSA_SCORES) - 1]
    return math.floor(((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS) * _DOUBLING + mantissa + 0.5)


_ODDS = 10 ** (-np.arange(100 * PHRED) / (10 * PHRED))


@inline
def score_to_odds(score: int) -> float:
    """Scores beyond 100 Phred either way count as that."""
    odds = _ODDS[min(abs(score), len(_ODDS) - 1)]
    return odds if score <= 0 else 1 / odds
