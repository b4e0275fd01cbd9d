"""What the banded aligners share.

A band is computed a row at a time, one row for each read base, with a lane for each diagonal. The cell in
row i and lane d pairs read base i with target base i + d:

    target  0 1 2 3 4 5        a match comes from the same lane of the row above,
    row 0   a b c d . .        an insertion from the next lane of the row above,
    row 1   . a b c d .        a deletion from an earlier lane of the same row
    row 2   . . a b c d
"""

from index.bases import NO_BASE
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.vectors import VECTOR_BYTES, Vector, load, mask_bits, splat, where

LANES = VECTOR_BYTES // 2
IMPOSSIBLE = -32768
MAX_ROWS = 2400  # more good matches than this could saturate a lane


@routine
def is_all_plain(target: Bytes) -> bool:
    """Whether every base is A, C, G or T."""
    if len(target) < VECTOR_BYTES:
        return False
    for step in range(0, len(target), VECTOR_BYTES):
        bases = load(target, min(step, len(target) - VECTOR_BYTES))
        if mask_bits((bases & bases - 1 != 0) | (bases == NO_BASE)):
            return False
    return True


@inline
def add_pairs(
    before: Vector, scores: Scores, base: int, quality_index: int, target: Vector, plain: bool
) -> Vector:
    """`before`, plus the score of one read base against each base of `target`."""
    after = before + where(
        target == base, splat(target, scores.match[quality_index]), scores.mismatch[quality_index]
    )
    if plain:
        return after
    after = where(target & target - 1 == 0, after, before)  # an ambiguous base is no evidence
    return where(target != NO_BASE, after, IMPOSSIBLE)


@inline
def pair_score(scores: Scores, base: int, quality_index: int, target: int) -> int:
    """One lane of `add_pairs`."""
    if target == NO_BASE:
        return 2 * IMPOSSIBLE
    if target & target - 1:
        return 0
    return scores.match[quality_index] if base == target else scores.mismatch[quality_index]
