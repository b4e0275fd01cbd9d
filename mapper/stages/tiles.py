"""Extends a long read's alignment where no anchor guides it: one tile after another, each from a pin."""

from index.bases import copy_reversed
from index.genome import fetch
from index.jit import inline, routine
from mapper.align.band import MAX_ROWS
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.alignments import NONE
from mapper.scoring import GOOD_MATCH, PHRED
from mapper.stages.long_anchors import anchor_offset, anchor_position, make_anchor
from mapper.stages.long_state import MAX_GAP, MAX_WIDTH
from mapper.stages.pins import JUMP
from mapper.stages.state import Context, Path
from mapper.stages.zdrop import rows_before_drop

TILE = 256  # rows, or more where `Rules.band` asks for longer gaps
TILE_FLANKS = 144  # the rows that a tile has beside two such gaps
MIN_PROGRESS = 16
# A noisy read has patches that only a wider view and lenient scores get across.
ROUGH_TILE, ROUGH_WIDENING = 1600, 2.5
ROUGH_GAIN = 70 * PHRED  # more than those scores find in unrelated sequence
CLEAN_SCORE = 0.85 * GOOD_MATCH  # per base; where such a read stops matching, it is a junction


@inline
def max_span(length: int) -> int:
    """Of a read's alignment on the genome."""
    return 2 * length + 4 * MAX_GAP


@routine
def extend_by_tiles(context: Context, length: int, limit: int, backward: bool) -> None:
    """Appends to the path's CIGAR from one end outward, up to read boundary `limit`, while tiles gain."""
    band, path = context.scratch.band, context.scratch.path
    while path.end - path.start < max_span(length) - MAX_ROWS - MAX_WIDTH:
        if backward:
            pin, rows = make_anchor(path.start, path.read_start), path.read_start - limit + 1
        else:
            pin, rows = make_anchor(path.end - 1, path.read_end - 1), limit - path.read_end + 1
        if rows <= 1 or not _align_tile(context, pin, rows, False, backward):
            return
        if band.read_end <= MIN_PROGRESS < rows and _is_noisy(path):
            crossed = _align_tile(context, pin, rows, True, backward) and band.score >= ROUGH_GAIN
            if not crossed:
                _align_tile(context, pin, rows, False, backward)
        _append_tile(context, rows, backward)
        if band.read_end <= MIN_PROGRESS:
            return


@inline
def _is_noisy(path: Path) -> bool:
    aligned = path.read_end - path.read_start
    return aligned < TILE or path.score < CLEAN_SCORE * aligned


@inline
def _tile_gain(context: Context, remaining: int) -> int:
    """The band's score without its pin, and without the cost of a clip."""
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
def score_behind(context: Context, pin: int, limit: int) -> int:
    """What tiles would gain from `pin` back to read boundary `limit`."""
    band, score = context.scratch.band, 0
    while True:
        rows = anchor_offset(pin) - limit + 1
        if rows <= 1 or not _align_tile(context, pin, rows, False, True):
            return score
        score += _tile_gain(context, rows)
        if band.read_end <= MIN_PROGRESS:
            return score
        pin -= make_anchor(band.target_end - band.target_start - 1, band.read_end - 1)


@routine
def probe(context: Context, pin: int, length: int, least_score: float) -> int:
    """A new pin halfway along the tile from `pin`, if all of it aligns at `least_score` a base. Else NONE."""
    band = context.scratch.band
    if length - anchor_offset(pin) <= TILE or not _align_tile(context, pin, TILE + 1, False, False):
        return NONE
    if band.read_end < TILE - MIN_PROGRESS or band.score < least_score * TILE:
        return NONE
    halfway, rows, columns = NONE, 0, 0
    for number in range(band.cigar_length):
        kind, size = kind_of(band.cigar[number]), length_of(band.cigar[number])
        if kind != MATCH and size > JUMP:
            return NONE  # the tile may be too narrow for the gap that is really there
        if kind == MATCH and halfway == NONE and rows + size > TILE // 2:
            into = max(TILE // 2 - rows, 0)
            halfway = pin + make_anchor(columns + into, rows + into)
        rows, columns = rows + size * int(kind != DELETION), columns + size * int(kind != INSERTION)
    return halfway


@routine
def _align_tile(context: Context, pin: int, remaining: int, rough: bool, backward: bool) -> bool:
    """`remaining` counts the read's bases from the pin outward."""
    scratch, band, path = context.scratch, context.scratch.band, context.scratch.path
    rows, width = max(2 * context.rules.band + TILE_FLANKS, TILE), width_for(2 * context.rules.band + 1)
    if rough:
        rows, width = max(rows, ROUGH_TILE), min(width_for(int(ROUGH_WIDENING * width)), MAX_WIDTH)
    rows, band.width = min(rows, remaining), width
    band.first_lane, band.last_lane = band.width // 2, WHOLE if context.rules.end_to_end else FREE
    band.end_clip = (path.start_clip if backward else path.end_clip) * int(rows == remaining)
    at, size = anchor_offset(pin), rows + band.width
    if backward:
        letters, grades = scratch.long.tile_letters[:rows], scratch.long.tile_grades[:rows]
        copy_reversed(scratch.letters[at + 1 - rows : at + 1], letters, True)
        copy_reversed(scratch.grades[at + 1 - rows : at + 1], grades, False)
        origin = anchor_position(pin) + 1 + band.first_lane - size
    else:
        letters, grades = scratch.letters[at : at + rows], scratch.grades[at : at + rows]
        origin = anchor_position(pin) - band.first_lane
    target = fetch(context.genome, path.contig, origin, origin + size, backward, scratch.window)
    scores = context.rough_scores if rough else context.long_scores
    if not align(band, scores, letters, grades, target):
        return False
    kept = rows_before_drop(context, letters, grades, target, 0)
    if kept == NONE:
        return True
    band.end_clip = 0
    return align(band, scores, letters[:kept], grades[:kept], target[: kept + band.width])
