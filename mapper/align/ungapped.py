"""Ungapped extension from an anchor. It steps from mismatch to mismatch, so its cost is in those alone."""

from index.bases import WORD_BASES
from mapper.align.band import pair_score
from mapper.align.profile import Profile, perfect_score
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, Int64s, inline
from seedmap_runtime.jit.scalars import leading_zeros, trailing_zeros

# Judged. Past a gap, mismatches cost far more than a third of what matches would gain; before it, far less.
STRICTNESS = 3


@inline
def extend_ungapped(
    profile: Profile, scores: Scores, unlike: Int64s, target: Bytes, anchor: int, backward: bool
) -> tuple[int, int, int, int]:
    """Extends from the boundary before base `anchor` toward one end of the read.

    unlike: (words,) the `differences` of read and target, with none past the read's end.
    target: (read length,) its bases, or empty if those are all A, C, G and T.
    Returns the best score, with the cost of any clip, and the boundary where it ends. Then the *cut*, the
    boundary past which mismatches are so dense that a gap may lie there, and the score up to it.
    """
    edge = 0 if backward else profile.length
    best, end, cut, cut_score, strictest, lost = -scores.clip, anchor, anchor, 0, 0, 0
    word = anchor // WORD_BASES
    before_anchor = (1 << 2 * (anchor % WORD_BASES)) - 1
    bits = unlike[word] & (before_anchor if backward else ~before_anchor)
    while True:
        while bits == 0 and (word > 0 if backward else word + 1 < len(unlike)):
            word += -1 if backward else 1
            bits = unlike[word]
        if bits == 0:
            break
        bit = 63 - leading_zeros(bits) if backward else trailing_zeros(bits)
        at, bits = word * WORD_BASES + (bit >> 1), bits ^ 1 << bit
        boundary = at + 1 if backward else at
        gained = abs(perfect_score(profile, anchor, boundary))
        if gained - lost - scores.clip > best:
            best, end = gained - lost - scores.clip, boundary
        if gained - STRICTNESS * lost > strictest:
            strictest, cut, cut_score = gained - STRICTNESS * lost, boundary, gained - lost
        if gained - lost < best + scores.clip - scores.x_drop:
            return best, end, cut, cut_score
        quality_index = profile.quality_indices[at]
        paired = (
            pair_score(scores, profile.bases[at], quality_index, target[at])
            if len(target)
            else scores.mismatch[quality_index]
        )
        lost += scores.match[quality_index] - paired
    gained = abs(perfect_score(profile, anchor, edge))
    if gained - STRICTNESS * lost >= strictest:
        cut, cut_score = edge, gained - lost
    if gained - lost >= best:
        best, end = gained - lost, edge
    return best, end, cut, cut_score
