"""The insert sizes of a library, as scores.

A pair's *size* is the distance from the forward mate's first base to the reverse mate's first base. It is
positive where the mates face each other and negative where they face away, so one table serves both.
"""

import numpy as np

from mapper.data.alignments import Alignment
from mapper.model.scoring import PHRED, to_score
from mapper.model.settings import MAX_INSERT
from seedmap_runtime.jit import Bundle, Float64s, Int16s, Int64s, inline

# A discordant mate could be anywhere in the sample's genome, of which the reference may be a small part.
# These are the places on both strands of a human genome. `size_score` allows for a larger reference.
DISCORDANT_PLACES = 6e9
# These are judged, not fitted.
DISCORDANT_SHARE = 0.01  # of all pairs
FLAT_SHARE = 0.02  # spread over the whole range, so that an unseen size is never impossible
ENOUGH_PAIRS = 100  # with fewer, the prior's range is kept too
MIN_SIDE_SHARE = 0.1  # of the pairs, for an orientation to count as the library's
PRIOR_LARGEST = 1500  # the prior is a log-normal around 400 bases, up to this size
NO_SIZE = 1 << 40


class Inserts(Bundle):
    smallest: int
    bonus: Int16s  # (sizes,) from `smallest` on: how much likelier the pair is than two discordant reads
    peak: int


@inline
def pair_size(one: Alignment, other: Alignment, circumference: int) -> int:
    """NO_SIZE unless the mates lie on opposite strands of one contig. A linear one has no circumference."""
    if one.contig != other.contig or one.reverse == other.reverse:
        return NO_SIZE
    return size_around(one.end - other.start if one.reverse else other.end - one.start, circumference)


@inline
def size_around(size: int, circumference: int) -> int:
    """On a circle, mates face each other unless they are far closer the other way round."""
    if circumference == 0:
        return size
    size = (size - 1) % circumference + 1
    return size if size <= max(circumference // 2, PRIOR_LARGEST) else size - circumference


@inline
def pair_bonus(inserts: Inserts, size: int) -> int:
    """0 for a size that is not proper."""
    at = size - inserts.smallest
    return inserts.bonus[at] if 0 <= at < len(inserts.bonus) else 0


def size_score(places: int) -> int:
    """How many times more places than a human genome a reference has, as a score. 0 if it has no more."""
    return max(to_score(places / DISCORDANT_PLACES), 0)


def with_more_places(inserts: Inserts, score: int) -> Inserts:
    """For a reference with this `size_score`, where a mate is that much less likely to lie near by chance."""
    return (
        Inserts(inserts.smallest, inserts.bonus + np.int16(score), inserts.peak + score) if score else inserts
    )


def prior_inserts() -> Inserts:
    return _from_weights(1, _prior_weights())


def stated_inserts(mean: float, deviation: float | None = None, *limits: float) -> Inserts:
    """With bwa's defaults: a deviation of a tenth of the mean, and limits four deviations out."""
    deviation = max(mean / 10 if deviation is None else deviation, 1)
    largest, smallest = (*limits, *(mean + 4 * deviation, mean - 4 * deviation)[len(limits) :])
    smallest = max(round(smallest), 1)
    sizes = np.arange(smallest, max(min(round(largest), MAX_INSERT), smallest) + 1)
    return _from_weights(smallest, np.exp(-np.minimum(((sizes - mean) / deviation) ** 2 / 2, 50)))


def learn_inserts(sizes: Int64s) -> Inserts:
    """A smoothed histogram, which may have several peaks, and either orientation or both."""
    sizes = sizes[np.abs(sizes) <= MAX_INSERT]
    outward, inward = (_reach(side, len(sizes)) for side in (-sizes[sizes <= 0], sizes[sizes > 0]))
    scarce = len(sizes) < ENOUGH_PAIRS or not (inward or outward)
    smallest, largest = -outward if outward else 1, max(inward, PRIOR_LARGEST * scarce)
    kept = sizes[(smallest <= sizes) & (sizes <= largest)]
    weights = np.bincount(kept - smallest, minlength=largest - smallest + 1).astype(float)
    if len(kept):
        low, high = _quantiles(np.abs(kept), 0.25, 0.75)
        weights = _smooth(weights, int(4 + (high - low) * len(kept) ** -0.2))
    if scarce:
        prior = _prior_weights()
        weights[1 - smallest :][: len(prior)] += ENOUGH_PAIRS * prior / prior.sum()
    return _from_weights(smallest, weights)


def _reach(sizes: Int64s, pairs: int) -> int:
    """How far one orientation's proper sizes go, or 0 if the library does not have that orientation."""
    if len(sizes) < max(MIN_SIDE_SHARE * pairs, 2):
        return 0
    low, high = _quantiles(sizes, 0.25, 0.75)
    bulk = sizes[sizes <= 6 * high + 100]  # the rest are chimeras and rearrangements
    return min(int(max(high + 3 * (high - low), 1.15 * _quantiles(bulk, 0.997)[0])) + 50, MAX_INSERT)


def _quantiles(values: Int64s, *shares: float) -> Float64s:
    """As `np.quantile`, whose first call takes 18 ms to import numpy.ma."""
    return np.interp(np.multiply(shares, len(values) - 1), np.arange(len(values)), np.sort(values))


def _smooth(weights: Float64s, radius: int) -> Float64s:
    for _ in range(2):
        sums = np.cumsum(np.pad(weights, (radius + 1, radius)))
        weights = sums[2 * radius + 1 :] - sums[: -2 * radius - 1]
        weights /= 2 * radius + 1
    return weights


def _prior_weights() -> Float64s:
    sizes = np.arange(1, PRIOR_LARGEST + 1)
    return np.exp(-(np.log(sizes / 400) ** 2)) / sizes


def _from_weights(smallest: int, weights: Float64s) -> Inserts:
    density = (1 - FLAT_SHARE) * weights / weights.sum() + FLAT_SHARE / len(weights)
    bonus = np.rint(PHRED * 10 * np.log10(density * DISCORDANT_PLACES / DISCORDANT_SHARE)).astype(np.int16)
    return Inserts(smallest, bonus, int(bonus.max()))
