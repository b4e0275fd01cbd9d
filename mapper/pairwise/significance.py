"""Karlin-Altschul statistics: how often unrelated sequences reach a local score."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mapper.pairwise.matrices import BASES, Matrix, exact_scale
from mapper.pairwise.published import GAPPED
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Table

# Round figures: the simulation takes a few seconds, and leaves lambda uncertain by a few per cent.
SIMULATED_PAIRS, SIMULATED_LENGTH = 6000, 1500
_PILOT_PAIRS = 100  # of each of two lengths, to test that scores grow only with the length's logarithm
_MAX_E_VALUE_BITS = 900  # keeps an E-value finite
# Where the series for K stops: round figures that bound its time, its error and its memory.
_MAX_TERMS, _NEGLIGIBLE_TERM, _MAX_SUMS = 5000, 1e-7, 1 << 21


@dataclass(frozen=True)
class Statistics:
    """By chance, sequences of m and n letters have k m n exp(-lambda_ S) local alignments of S or more."""

    lambda_: float
    k: float
    source: str  # computed, tabled or simulated

    def bits(self, score: float) -> float:
        return (self.lambda_ * score - math.log(self.k)) / math.log(2)

    def e_value(self, score: float, query_length: int, target_length: int) -> float:
        return query_length * target_length * 2 ** min(-self.bits(score), _MAX_E_VALUE_BITS)

    def p_value(self, score: float, query_length: int, target_length: int) -> float:
        return -math.expm1(-self.e_value(score, query_length, target_length))


def ungapped_lambda(matrix: Matrix) -> float:
    """The root above 0 of E[exp(lambda * score)] = 1."""
    scores, chances = _distribution(matrix)
    expected = float(scores @ chances)
    if expected >= -1e-9:
        raise SeedmapError(
            f"the expected score of two random letters is {round(expected, 3) + 0.0:g}, "
            "and statistics and probabilities need it to be negative"
        )
    if scores[-1] <= 0:
        raise SeedmapError("no pair of letters scores above 0, as statistics and probabilities need")
    low, high = 0.0, -math.log(chances[-1]) / scores[-1]
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.expm1(middle * scores) @ chances < 0 else (low, middle)
    return float(high)


def ungapped(matrix: Matrix) -> Statistics:
    """K comes from Karlin and Altschul's series over the sums of 1, 2, 3, ... scores."""
    lambda_, (scores, chances) = ungapped_lambda(matrix), _distribution(matrix)
    scale = exact_scale(scores)
    steps = np.rint(scores * scale).astype(np.int64)
    divisor = int(np.gcd.reduce(steps))
    steps, rate = steps // divisor, lambda_ * divisor / scale
    series, sums, lowest = 0.0, np.ones(1), 0
    for count in range(1, _MAX_TERMS):
        size = len(sums) + steps[-1] - steps[0]
        if size > _MAX_SUMS:
            break
        one = np.bincount(steps - steps[0], chances)
        padded = 1 << int(size).bit_length()
        sums = np.fft.irfft(np.fft.rfft(sums, padded) * np.fft.rfft(one, padded))[:size]
        first, last = np.flatnonzero(sums > 1e-14)[[0, -1]]
        sums, lowest = sums[first : last + 1], lowest + steps[0] + first
        term = sums @ np.exp(rate * np.minimum(lowest + np.arange(len(sums)), 0))
        series += term / count
        if term < _NEGLIGIBLE_TERM:
            drift = (steps * np.exp(rate * steps)) @ chances
            k = math.exp(-2 * series) / (drift * -math.expm1(-rate))
            return Statistics(lambda_, float(k), "computed")
    raise SeedmapError("K cannot be computed: the expected score of two random letters is too close to 0")


def tabled(matrix: Matrix, gap_open: float, gap_extend: float) -> Statistics | None:
    """BLAST's published statistics, if it has any for a matrix with these scores and frequencies."""
    letters = list(matrix.frequencies)
    for name, entries in GAPPED.items():
        for entry in entries.split(","):
            *costs, lambda_, k = map(float, entry.split())
            if costs == [gap_open, gap_extend] and (set(letters) == set(BASES)) == isinstance(name, tuple):
                known = Matrix.dna(*name) if isinstance(name, tuple) else Matrix._built_in(name)
                if _is_same(matrix, known):
                    return Statistics(lambda_, k, "tabled")
    return None


def simulated(
    matrix: Matrix, best_score: Callable[[str, str], float], scale: int, length: int, seed: int
) -> Statistics:
    """Fits Gumbel's distribution to random pairs of characters, whose scores are multiples of 1 / scale."""
    random, characters = np.random.default_rng(seed), np.array(matrix.alphabet)

    def sample(count: int, length: int) -> Table:
        drawn = (random.choice(characters, (2, length), p=matrix._background) for _ in range(count))
        pairs = (letters.view(f"U{length}")[:, 0].tolist() for letters in drawn)
        return np.rint([best_score(*pair) * scale for pair in pairs]).astype(np.int64)

    # In theory, a quarter of the length lowers the mean by log(16) / lambda, or 2.2 standard deviations.
    # Twice that means that scores grow linearly, and the theory does not apply.
    short, scores = sample(_PILOT_PAIRS, length // 4), sample(_PILOT_PAIRS, length)
    if scores.mean() - short.mean() >= 4.5 * scores.std():
        raise SeedmapError("gaps are so cheap that the scores of unrelated sequences grow with their length")
    scores = np.append(scores, sample(SIMULATED_PAIRS - _PILOT_PAIRS, length))
    lambda_, mode = _fit_gumbel(scores)
    return Statistics(lambda_ * scale, math.exp(lambda_ * mode) / length**2, "simulated")


def _fit_gumbel(scores: Table) -> tuple[float, float]:
    """The likeliest lambda and mode of P(S >= x) = 1 - exp(-exp(-lambda (x - mode))), for whole scores."""
    values, counts = np.unique(scores, return_counts=True)
    step, spread = np.gcd.reduce(np.diff(values)), scores.std()
    lambda_, mode = math.pi / math.sqrt(6) / spread, scores.mean() - 0.45 * spread
    for zoom in range(12):
        offsets = np.linspace(-0.5, 0.5, 11) / 2**zoom
        lambdas, modes = lambda_ * np.exp(offsets), mode + 2 * spread * offsets
        reached, passed = (
            np.exp(-np.exp(-lambdas[:, None, None] * (limit - modes[:, None])))
            for limit in (values, values + step)
        )
        fit = np.log(np.maximum(passed - reached, 1e-300)) @ counts
        best_lambda, best_mode = np.unravel_index(fit.argmax(), fit.shape)
        lambda_, mode = lambdas[best_lambda], modes[best_mode]
    return float(lambda_), float(mode)


def _distribution(matrix: Matrix) -> tuple[Table, Table]:
    """The scores of random pairs in rising order, and their chances."""
    chances = np.outer(matrix._background, matrix._background)
    scores, which = np.unique(matrix.scores[chances > 0], return_inverse=True)
    return scores, np.bincount(which, chances[chances > 0])


def _is_same(matrix: Matrix, other: Matrix) -> bool:
    ours, theirs = matrix.frequencies, other.frequencies
    return (
        ours.keys() == theirs.keys()
        and all(math.isclose(ours[letter], theirs[letter], rel_tol=1e-3) for letter in ours)
        and all(matrix[a, b] == other[a, b] for a in ours for b in ours)
    )
