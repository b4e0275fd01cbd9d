"""Whether the model still fits a chunk. This is asked of every chunk, so it is a kernel."""

import math

from mapper.model.evidence import Evidence, Tally
from mapper.model.inserts import ENOUGH_PAIRS, Inserts
from mapper.model.scoring import ERROR_UNIT, Scores
from seedmap_runtime.jit import inline, kernel, routine

# The model no longer fits when a rate is off by this factor, or this many more pairs are not proper. They
# are judged, not fitted.
DRIFT_FACTOR = 2.0
DRIFT_PAIRS = 0.005


@kernel
def has_drifted(
    evidence: Evidence,
    inserts: Inserts,
    discordant_share: float,
    short: Scores,
    long: Scores,
    learns_sizes: bool,
    learns_rates: bool,
) -> bool:
    """`discordant_share` is that of the pairs from which `inserts` was learned."""
    if learns_sizes and _sizes_drifted(evidence, inserts, discordant_share):
        return True
    return learns_rates != 0 and (
        _rates_drifted(short, evidence.short) or _rates_drifted(long, evidence.long)
    )


@inline
def _sizes_drifted(evidence: Evidence, inserts: Inserts, discordant_share: float) -> bool:
    pairs, discordant = evidence.size_count, 0
    if pairs < ENOUGH_PAIRS:
        return False
    for pair in range(pairs):
        discordant += int(not 0 <= evidence.sizes[pair] - inserts.smallest < len(inserts.bonus))
    noise = 3 * math.sqrt(max(discordant_share, 1 / pairs) * 2 / pairs)
    return discordant / pairs > discordant_share + DRIFT_PAIRS + noise


@routine
def _rates_drifted(scores: Scores, tally: Tally) -> bool:
    errors, observed = 0, tally.gaps
    for index in range(len(tally.bases)):
        errors += tally.bases[index] * scores.errors[index]
        observed += tally.mismatches[index]
    low, high = min(errors / ERROR_UNIT, observed), max(errors / ERROR_UNIT, observed)
    return high > DRIFT_FACTOR * low + 5 * math.sqrt(high) + 5
