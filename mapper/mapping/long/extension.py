"""Extends a long read's alignment where no anchor guides it: one tile after another, each from an anchor."""

from index.bases import copy_reversed
from index.genome import fetch
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.data.alignments import NONE
from mapper.mapping.common.long_state import MAX_WIDTH
from mapper.mapping.common.state import Context, Path
from mapper.mapping.long.anchors import anchor_offset, anchor_position, make_anchor
from mapper.mapping.long.zdrop import rows_before_drop
from mapper.model.constants import (
    CLEAN_SCORE,
    DIAGONAL_JUMP,
    LENIENT_TILE_GAIN,
    LENIENT_TILE_ROWS,
    LENIENT_TILE_WIDENING,
    MAX_CHAIN_GAP,
    MIN_TILE_PROGRESS,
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
        if rows <= 1 or not _align_tile(context, anchor, rows, False, backward):
            return
        if band.read_end <= MIN_TILE_PROGRESS < rows and _is_noisy(path):
            crossed = _align_tile(context, anchor, rows, True, backward) and band.score >= LENIENT_TILE_GAIN
            if not crossed:
                _align_tile(context, anchor, rows, False, backward)
        _append_tile(context, rows, backward)
        if band.read_end <= MIN_TILE_PROGRESS:
            return


@inline
def _is_noisy(path: Path) -> bool:
    aligned = path.read_end - path.read_start
    return aligned < TILE_ROWS or path.score < CLEAN_SCORE * aligned


@inline
def _tile_gain(context: Context, remaining: int) -> int:
    """The band's score without its anchor, and without the cost of a clip."""
    band = context.scratch.band
    return band.score - GOOD_MATCH + band.end_clip * int(band.read_end < remaining)


@inline
def _append_tile(context: Context, remaining: int, backward: bool) -> None:
    band, path = context.scratch.band, context.scratch.path
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number]) - int(number == 0)
        path.cigar_length = append(path.cigar, path.cigar_length, kind, length)
    path.score += _tile_gain(context, remaining)
    rows, columns = band.read_end - 1, band.target_end - band.target_start - 1
    if backward:
        path.read_start, path.start = path.read_start - rows, path.start - columns
    else:
        path.read_end, path.end = path.read_end + rows, path.end + columns


@routine
def score_behind(context: Context, anchor: int, limit: int) -> int:
    """What tiles would gain from `anchor` back to read boundary `limit`."""
    band, score = context.scratch.band, 0
    while True:
        rows = anchor_offset(anchor) - limit + 1
        if rows <= 1 or not _align_tile(context, anchor, rows, False, True):
            return score
        score += _tile_gain(context, rows)
        if band.read_end <= MIN_TILE_PROGRESS:
            return score
        anchor -= make_anchor(band.target_end - band.target_start - 1, band.read_end - 1)


@routine
def probe(context: Context, anchor: int, length: int, least_score: float) -> int:
    """An anchor halfway along the next tile, or NONE unless all of that aligns at `least_score` a base."""
    band = context.scratch.band
    if length - anchor_offset(anchor) <= TILE_ROWS or not _align_tile(
        context, anchor, TILE_ROWS + 1, False, False
    ):
        return NONE
    if band.read_end < TILE_ROWS - MIN_TILE_PROGRESS or band.score < least_score * TILE_ROWS:
        return NONE
    halfway, rows, columns = NONE, 0, 0
    for number in range(band.cigar_length):
        kind, size = kind_of(band.cigar[number]), length_of(band.cigar[number])
        if kind != MATCH and size > DIAGONAL_JUMP:
            return NONE  # the tile may be too narrow for the gap that is really there
        if kind == MATCH and halfway == NONE and rows + size > TILE_ROWS // 2:
            into = max(TILE_ROWS // 2 - rows, 0)
            halfway = anchor + make_anchor(columns + into, rows + into)
        rows, columns = rows + size * int(kind != DELETION), columns + size * int(kind != INSERTION)
    return halfway


@routine
def _align_tile(context: Context, anchor: int, remaining: int, lenient: bool, backward: bool) -> bool:
    """`remaining` counts the read's bases from the anchor outward."""
    scratch, band, path = context.scratch, context.scratch.band, context.scratch.path
    rows, width = (
        max(2 * context.settings.band + TILE_FLANKS, TILE_ROWS),
        width_for(2 * context.settings.band + 1),
    )
    if lenient:
        rows, width = (
            max(rows, LENIENT_TILE_ROWS),
            min(width_for(int(LENIENT_TILE_WIDENING * width)), MAX_WIDTH),
        )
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
