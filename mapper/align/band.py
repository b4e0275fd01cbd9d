"""What the banded aligners share.

A band is computed a row at a time, one row for each read base, with a lane for each diagonal. The cell in
row i and lane d pairs read base i with target letter i + d:

    target  0 1 2 3 4 5        a match comes from the same lane of the row above,
    row 0   a b c d . .        an insertion from the next lane of the row above,
    row 1   . a b c d .        a deletion from an earlier lane of the same row
    row 2   . . a b c d
"""

from index.bases import NO_LETTER
from index.jit import Bytes, inline, routine
from index.jit.vectors import VECTOR_BYTES, Vector, load, mask_bits, splat, where
from mapper.scoring import Scores

LANES = VECTOR_BYTES // 2
IMPOSSIBLE = -32768
MAX_ROWS = 2400  # more good matches than this could saturate a lane


@routine
def is_all_plain(target: Bytes) -> bool:
    """Whether every letter is A, C, G or T."""
    if len(target) < VECTOR_BYTES:
        return False
    for step in range(0, len(target), VECTOR_BYTES):
        letters = load(target, min(step, len(target) - VECTOR_BYTES))
        if mask_bits((letters & letters - 1 != 0) | (letters == NO_LETTER)):
            return False
    return True


@inline
def add_pairs(before: Vector, scores: Scores, letter: int, grade: int, target: Vector, plain: bool) -> Vector:
    """`before`, plus the score of one read base against each letter of `target`."""
    after = before + where(target == letter, splat(target, scores.match[grade]), scores.mismatch[grade])
    if plain:
        return after
    after = where(target & target - 1 == 0, after, before)  # an ambiguous letter is no evidence
    return where(target != NO_LETTER, after, IMPOSSIBLE)


@inline
def pair_score(scores: Scores, letter: int, grade: int, target: int) -> int:
    """One lane of `add_pairs`."""
    if target == NO_LETTER:
        return 2 * IMPOSSIBLE
    if target & target - 1:
        return 0
    return scores.match[grade] if letter == target else scores.mismatch[grade]
