"""Banded X-drop extension with affine gaps: a score and an end point, without a path."""

from index.bases import complement
from mapper.align.band import IMPOSSIBLE, LANES, add_pairs, is_all_plain
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import (
    largest,
    load_as,
    mask_bits,
    ramp,
    running_max,
    shift_back,
    splat,
    vmax,
    where,
)

CENTRE = LANES // 2  # the lane that an extension starts in
CHECK_EVERY = 8  # rows; finding a vector's largest lane costs as much as a row does


@routine
def extend(
    scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes, backward: bool
) -> tuple[int, int, int]:
    """Aligns the read from its start onward or, if `backward`, its reverse complement.

    bases, quality_indices: (n,) with n > 0.
    target: (n + LANES,) starting CENTRE bases before the one that faces the first read base.
    Returns the best score, with the cost of a clip unless it takes in the whole read; the read bases that
    it takes in; and how many more target bases than read bases it takes in.
    """
    length, plain = len(bases), is_all_plain(target)
    lanes = ramp(scores.match)
    slope = lanes * scores.gap_extend
    deleted = CENTRE * scores.gap_extend - scores.gap_open - slope
    cells = where(lanes == CENTRE, splat(lanes, 0), where(lanes > CENTRE, deleted, IMPOSSIBLE))
    insertions = matched = splat(lanes, IMPOSSIBLE)
    best, best_rows = splat(lanes, 0), splat(lanes, 0)
    for row in range(length):
        at = length - 1 - row if backward else row
        base = complement(bases[at]) if backward else bases[at]
        matched = add_pairs(cells, scores, base, quality_indices[at], load_as(lanes, target, row), plain)
        insertions = shift_back(vmax(cells - scores.gap_open, insertions) - scores.gap_extend, IMPOSSIBLE)
        cells = vmax(matched, insertions)
        cells = vmax(cells, running_max(cells + slope) - (slope + scores.gap_open))
        best_rows = where(matched > best, splat(lanes, row + 1), best_rows)
        best = vmax(best, matched)
        if row % CHECK_EVERY == CHECK_EVERY - 1 and largest(cells) < largest(best) - scores.x_drop:
            matched = splat(lanes, IMPOSSIBLE)
            break
    whole, clipped = largest(matched), largest(best)
    if whole >= clipped - scores.clip:
        return whole, length, trailing_zeros(mask_bits(matched == whole)) - CENTRE
    if clipped == 0:
        return -scores.clip, 0, 0
    lane = trailing_zeros(mask_bits(best == clipped))
    return clipped - scores.clip, largest(where(lanes == lane, best_rows, 0)), lane - CENTRE
