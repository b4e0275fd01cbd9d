"""Extends a long read's alignment where no anchor guides it: one tile after another, each from an anchor."""

from index.bases import copy_reversed
from index.genome import fetch
from mapper.align.band import LANES, MAX_ROWS
from mapper.align.cigars import append, kind_of, length_of
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.data.alignments import NONE
from mapper.mapping.common.long_state import MAX_WIDTH
from mapper.mapping.common.state import Context, Path
from mapper.mapping.long.anchors import anchor_offset, anchor_position, make_anchor
from mapper.mapping.long.zdrop import rows_before_drop
from mapper.model.constants import (
    CLEAN_SCORE,
    LENIENT_TILE_GAIN,
    LENIENT_TILE_ROWS,
    LENIENT_TILE_WIDENING,
    MAX_CHAIN_GAP,
    MIN_TILE_PROGRESS,
    NARROW_TILE_SCORE,
    TILE_ROWS,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import inline, routine

TILE_FLANKS = 144  # the rows that a tile has beside two such gaps


@inline
def max_span(length: int) -> int:
    """Of a read's alignment on the genome."""
    return 2 * length + 4 * MAX_CHAIN_GAP


@routine
def extend_by_tiles(context: Context, length: int, limit: int, backward: bool) -> None:
    """Appends to the path's CIGAR from one end outward, up to read boundary `limit`, while tiles gain."""
    band, path = context.scratch.band, context.scratch.path
    while path.end - path.start < max_span(length) - MAX_ROWS - MAX_WIDTH:
        if backward:
            anchor, rows = make_anchor(path.start, path.read_start), path.read_start - limit + 1
        else:
            anchor, rows = make_anchor(path.end - 1, path.read_end - 1), limit - path.read_end + 1
        if rows <= 1 or not align_tile(context, anchor, rows, False, backward):
            return
        if band.read_end <= MIN_TILE_PROGRESS < rows and _is_noisy(path):
            crossed = align_tile(context, anchor, rows, True, backward) and band.score >= LENIENT_TILE_GAIN
            if not crossed:
                align_tile(context, anchor, rows, False, backward)
        _append_tile(context, rows, backward)
        if band.read_end <= MIN_TILE_PROGRESS:
            return


@inline
def _is_noisy(path: Path) -> bool:
    aligned = path.read_end - path.read_start
    return aligned < TILE_ROWS or path.score < CLEAN_SCORE * aligned


@inline
def tile_gain(context: Context, remaining: int) -> int:
    """The band's score without its anchor, and without the cost of a clip."""
    band = context.scratch.band
    return band.score - GOOD_MATCH + band.end_clip * int(band.read_end < remaining)


@inline
def _append_tile(context: Context, remaining: int, backward: bool) -> None:
    band, path = context.scratch.band, context.scratch.path
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number]) - int(number == 0)
        path.cigar_length = append(path.cigar, path.cigar_length, kind, length)
    path.score += tile_gain(context, remaining)
    rows, columns = band.read_end - 1, band.target_end - band.target_start - 1
    if backward:
        path.read_start, path.start = path.read_start - rows, path.start - columns
    else:
        path.read_end, path.end = path.read_end + rows, path.end + columns


@routine
def follow_tiles(context: Context, anchor: int, limit: int, backward: bool) -> tuple[int, int]:
    """Where tiles end that go from `anchor` toward read boundary `limit`, and what they gain."""
    band, score = context.scratch.band, 0
    while True:
        rows = anchor_offset(anchor) - limit + 1 if backward else limit - anchor_offset(anchor)
        if rows <= 1 or not align_tile(context, anchor, rows, False, backward):
            return anchor, score
        anchor, score = tile_end(context, anchor, backward), score + tile_gain(context, rows)
        if band.read_end <= MIN_TILE_PROGRESS:
            return anchor, score


@inline
def tile_end(context: Context, anchor: int, backward: bool) -> int:
    """The last pair of bases, as an anchor, of the tile that was just aligned from `anchor`."""
    band = context.scratch.band
    step = make_anchor(band.target_end - band.target_start - 1, band.read_end - 1)
    return anchor - step if backward else anchor + step


@routine
def align_tile(context: Context, anchor: int, remaining: int, lenient: bool, backward: bool) -> bool:
    """`remaining` counts the read's bases from the anchor outward. A narrow band is tried first."""
    band, path, longest_gap = context.scratch.band, context.scratch.path, context.settings.band
    rows, width = max(2 * longest_gap + TILE_FLANKS, TILE_ROWS), width_for(2 * longest_gap + 1)
    if lenient:
        # Most short alignments are of a repeat's relative, and end with it. They get a short tile.
        rows = max(rows, min(path.read_end - path.read_start, LENIENT_TILE_ROWS))
        width = min(width_for(int(LENIENT_TILE_WIDENING * width)), MAX_WIDTH)
    elif remaining > TILE_ROWS:
        fits = _align_in_band(context, anchor, remaining, TILE_ROWS, LANES, False, backward)
        if (
            fits
            and band.read_end > TILE_ROWS - MIN_TILE_PROGRESS
            and band.score >= NARROW_TILE_SCORE * TILE_ROWS
        ):
            return True
    return _align_in_band(context, anchor, remaining, rows, width, lenient, backward)


@routine
def _align_in_band(
    context: Context, anchor: int, remaining: int, rows: int, width: int, lenient: bool, backward: bool
) -> bool:
    scratch, band, path = context.scratch, context.scratch.band, context.scratch.path
    rows, band.width = min(rows, remaining), width
    band.first_lane, band.last_lane = band.width // 2, WHOLE if context.settings.end_to_end else FREE
    band.end_clip = (path.start_clip if backward else path.end_clip) * int(rows == remaining)
    at, size = anchor_offset(anchor), rows + band.width
    if backward:
        bases, quality_indices = scratch.long.tile_bases[:rows], scratch.long.tile_qualities[:rows]
        copy_reversed(scratch.bases[at + 1 - rows : at + 1], bases, True)
        copy_reversed(scratch.quality_indices[at + 1 - rows : at + 1], quality_indices, False)
        origin = anchor_position(anchor) + 1 + band.first_lane - size
    else:
        bases, quality_indices = scratch.bases[at : at + rows], scratch.quality_indices[at : at + rows]
        origin = anchor_position(anchor) - band.first_lane
    target = fetch(context.genome, path.contig, origin, origin + size, backward, scratch.window)
    scores = context.lenient_scores if lenient else context.long_scores
    if not align(band, scores, bases, quality_indices, target):
        return False
    kept = rows_before_drop(context, bases, quality_indices, target, 0)
    if kept == NONE:
        return True
    band.end_clip = 0
    return align(band, scores, bases[:kept], quality_indices[:kept], target[: kept + band.width])
