"""Compares a long alignment's mismatches with those that its qualities and the model predict."""

import math

from index.genome import fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of, mismatch_bits
from mapper.mapping.common.state import Context
from mapper.model.constants import MAX_NOISE_FACTOR, MISMATCHES_PER_GAP
from mapper.model.scoring import PHRED, score_to_odds
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import count_ones
from seedmap_runtime.jit.vectors import VECTOR_BYTES

RANDOM_MISMATCH = 3 / 4  # the rate that a mismatch's score is a ratio to
SAMPLED_QUALITIES = 2048  # Judged: so many of an alignment's bases give its error rate to within about 5%


@routine
def measure_fit(context: Context) -> tuple[int, int, float]:
    """The mismatches of `scratch.path`, the bases that it pairs, and the rate of mismatches to expect.

    A read with many gaps is noisier than the model knows, and is allowed more.
    """
    seen, gaps, paired = _differences(context)
    expected = _expected_rate(context)
    return seen, paired, min(max(expected, MISMATCHES_PER_GAP * gaps / paired), MAX_NOISE_FACTOR * expected)


@inline
def misfit(seen: int, allowed: float) -> int:
    """How much likelier a count is under its own mean than under a lower one, as a score, or else 0."""
    return poisson_lead(seen, max(seen, allowed), allowed)


@inline
def poisson_lead(seen: int, mean: float, other_mean: float) -> int:
    """How much likelier a count is under one mean than under another, as a score."""
    return int(10 * PHRED * (seen * math.log10(mean / other_mean) - (mean - other_mean) * math.log10(math.e)))


@inline
def _expected_rate(context: Context) -> float:
    """Of mismatches in the path, from its qualities and the model."""
    path, odds = context.scratch.path, 0.0
    stride, count = (path.read_end - path.read_start) // SAMPLED_QUALITIES | 1, 0
    for at in range(path.read_start, path.read_end, stride):
        odds += score_to_odds(context.long_scores.mismatch[context.scratch.quality_indices[at]])
        count += 1
    return RANDOM_MISMATCH * odds / count


@routine
def _differences(context: Context) -> tuple[int, int, int]:
    """The path's mismatches, its gaps, and the bases that it pairs."""
    scratch, path = context.scratch, context.scratch.path
    fetch(context.genome, path.contig, path.start, path.end, False, scratch.window)
    row, column, count, gaps, paired = path.read_start, 0, 0, 0, 0
    for number in range(path.cigar_length):
        kind, length = kind_of(path.cigar[number]), length_of(path.cigar[number])
        for step in range(0, length if kind == MATCH else 0, VECTOR_BYTES):
            ours, theirs = scratch.bases[row + step :], scratch.window[column + step :]
            count += count_ones(mismatch_bits(ours, theirs, length - step))
        gaps, paired = gaps + int(kind != MATCH), paired + length * int(kind == MATCH)
        row, column = row + length * int(kind != DELETION), column + length * int(kind != INSERTION)
    return count, gaps, paired
