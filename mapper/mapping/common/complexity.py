"""How much of a read's match a simple repeat or a skewed composition would explain just as well."""

import numpy as np

from index.bases import LOW_BITS, WORD_BASES, base_mask, differences
from mapper.align.profile import Profile, read_word
from mapper.model.constants import COMPLEX_WORDS, MAX_PERIOD, PERIOD_MODEL_COST, SIMPLE_SHARE
from mapper.model.scoring import GOOD_MATCH, PHRED
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import count_ones

COMPLEX_SAVINGS = WORD_BASES * GOOD_MATCH // 4  # a word is not simple if a model saves less than this


def _savings(hit_kinds: int) -> np.ndarray:
    """(33 * 33,) by bases and hits: the score saved by a model that expects one of `hit_kinds` bases."""
    bases, hits = np.divmod(np.arange((WORD_BASES + 1) ** 2), WORD_BASES + 1)
    misses = np.maximum(bases - hits, 0)
    saved = sum(
        count * np.log10(4 * np.maximum(count, 1) / np.maximum(bases, 1) / kinds)
        for count, kinds in ((hits, hit_kinds), (misses, 4 - hit_kinds))
    )
    return np.maximum(np.rint(10 * PHRED * saved) - PERIOD_MODEL_COST, 0).astype(np.int16)


_BY_PERIOD, _BY_COMPOSITION = _savings(1), _savings(2)


@routine
def _word_savings(profile: Profile, at: int, count: int) -> int:
    word, mask, row = read_word(profile, at), base_mask(count), count * (WORD_BASES + 1)
    strong = count_ones((word ^ word >> 1) & LOW_BITS & mask)  # C and G
    fewest = count
    for period in range(1, MAX_PERIOD + 1):
        # At the read's start there is nothing before to predict from, so look ahead instead.
        other = read_word(profile, at - period if at >= period else at + period)
        fewest = min(fewest, count_ones(differences(word, other) & mask))
    return max(_BY_COMPOSITION[row + strong], _BY_PERIOD[row + count - fewest])


@routine
def simple_share(profile: Profile, start: int, end: int, enough: int) -> float:
    """The share of a match's score that is no evidence, or 0 once the rest is sure to reach `enough`."""
    saved = 0
    for at in range(start, end, WORD_BASES):
        count = min(end - at, WORD_BASES)
        saved += _word_savings(profile, at, count)
        whole = (at + count - start) * GOOD_MATCH
        if whole - saved >= enough and saved < SIMPLE_SHARE * whole:
            return 0.0
    return saved / max((end - start) * GOOD_MATCH, 1)


@inline
def is_simple(profile: Profile) -> bool:
    return simple_share(profile, 0, profile.length, profile.length * GOOD_MATCH) >= SIMPLE_SHARE


@routine
def has_complex_stretch(profile: Profile, start: int, end: int) -> bool:
    """Whether several words in a row are not simple. A long read's errors would defeat `simple_share`."""
    run, needed = 0, min((end - start) // WORD_BASES, COMPLEX_WORDS)
    for at in range(start, end - WORD_BASES + 1, WORD_BASES):
        run = run + 1 if _word_savings(profile, at, WORD_BASES) < COMPLEX_SAVINGS else 0
        if run == needed:
            return True
    return False
