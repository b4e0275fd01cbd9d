"""Aligns the stretch of a long read between two anchors, in a band."""

from index.genome import fetch
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of
from mapper.align.semiglobal import align, width_for
from mapper.data.alignments import NONE
from mapper.mapping.common.long_state import MAX_WIDTH
from mapper.mapping.common.state import NO_SCORE, Context
from mapper.mapping.long.anchors import anchor_diagonal, anchor_offset, anchor_position
from mapper.mapping.long.zdrop import rows_before_drop
from mapper.model.constants import (
    FILL_MARGIN,
    GAP_FLANK,
    MAX_PRICED_GAP,
    NOISY_PATCH_SCORE,
    SINGLE_GAP,
)
from mapper.model.scoring import GOOD_MATCH, gap_cost
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import copy


@inline
def gap_price(context: Context, start: int, end: int) -> int:
    """The cost of the gap between two anchors' diagonals."""
    shift = abs(anchor_diagonal(end) - anchor_diagonal(start))
    return gap_cost(context.long_scores, min(shift, MAX_PRICED_GAP)) if shift else 0


@routine
def fill_stretch(context: Context, start: int, end: int, margin: int) -> int:
    """Appends the alignment from one anchor to the next. Returns its score, or NO_SCORE.

    The middle of a long gap is part of the gap wherever that lies, so it is left out of the band.
    """
    scratch, band, offset = context.scratch, context.scratch.band, anchor_offset(start)
    read_end, columns = anchor_offset(end) + 1, anchor_position(end) + 1 - anchor_position(start)
    shift, kept = columns - (read_end - offset), min(columns, read_end - offset) + GAP_FLANK
    aside = max(abs(shift) - kept - GAP_FLANK, 0)
    rows_aside, columns_aside = (aside, 0) if shift < 0 else (0, aside)
    rows, shift = read_end - offset - rows_aside, shift + rows_aside - columns_aside
    band.width = min(width_for(abs(shift) + 1 + 2 * margin), MAX_WIDTH)
    if rows > MAX_ROWS or abs(shift) + 2 * FILL_MARGIN > band.width:
        return NO_SCORE
    band.first_lane = (band.width - shift) // 2
    band.last_lane = band.first_lane + shift
    origin, size = anchor_position(start) - band.first_lane, rows + band.width + columns_aside
    target = fetch(context.genome, scratch.path.contig, origin, origin + size, False, scratch.window)
    target = _without(target, band.first_lane + kept, columns_aside, scratch.window)
    bases = _without(scratch.bases[offset:read_end], kept, rows_aside, scratch.long.tile_bases)
    quality_indices = _without(
        scratch.quality_indices[offset:read_end], kept, rows_aside, scratch.long.tile_qualities
    )
    scores = context.one_gap_scores if abs(shift) + aside >= SINGLE_GAP else context.long_scores
    paid = gap_cost(scores, abs(shift)) if shift else 0
    fits = align(band, scores, bases, quality_indices, target) and band.score + paid >= NOISY_PATCH_SCORE * (
        kept - GAP_FLANK
    )
    if not fits:  # it may be a noisy patch
        paid = gap_cost(context.lenient_scores, abs(shift)) if shift else 0
        if not align(band, context.lenient_scores, bases, quality_indices, target):
            return NO_SCORE
    if rows_before_drop(context, bases, quality_indices, target, shift) != NONE:
        return NO_SCORE
    _append_band(context, INSERTION if shift < 0 else DELETION, kept if aside else NO_SCORE, aside)
    return band.score - GOOD_MATCH + paid - gap_price(context, start, end)


@inline
def _without(bases: Bytes, start: int, count: int, spare: Bytes) -> Bytes:
    if count == 0:
        return bases
    copy(spare, 0, bases[:start])
    copy(spare, start, bases[start + count :])
    return spare[: len(bases) - count]


@routine
def _append_band(context: Context, gap_kind: int, gap_at: int, gap_length: int) -> None:
    """Appends the band's path after its first anchor, and a gap after `gap_at` bases of the longer side."""
    band, path = context.scratch.band, context.scratch.path
    count, passed = path.cigar_length, 1
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number]) - int(number == 0)
        if (kind == MATCH) | (kind == gap_kind):
            if passed <= gap_at < passed + length:
                count = append(path.cigar, count, kind, gap_at - passed)
                count = append(path.cigar, count, gap_kind, gap_length)
                length, passed = length - (gap_at - passed), gap_at
            passed += length
        count = append(path.cigar, count, kind, length)
    path.cigar_length = count
