"""The final alignment of a short read: none if no gap could help, or else the whole read in a band."""

from index.genome import fetch
from index.panel import NO_STRETCH
from mapper.align.band import LANES
from mapper.align.cigars import MATCH, append
from mapper.align.profile import perfect_score
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.data.alignments import NONE, Alignments
from mapper.mapping.common.path import begin_path
from mapper.mapping.common.rows import add_path_row
from mapper.mapping.common.state import Candidate, Context, Query, forward_interval, scores_for
from mapper.mapping.short.extension import scan_side
from mapper.mapping.short.lifting import lift_path
from mapper.mapping.short.loose_deletions import band_without_loose_deletion
from mapper.model.constants import BAND_MARGIN
from mapper.model.scoring import Scores, gap_cost, good_mismatch_cost
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import copy


@routine
def add_short_row(context: Context, query: Query, number: int, out: Alignments) -> int:
    """Aligns a candidate and adds a row for it, which is linked to no read yet. Returns it, or NONE."""
    candidate = query.candidates[number]
    if candidate.is_inserted or not _align(context, query, candidate):
        return NONE
    low = band_without_loose_deletion(context) if context.scratch.path.cigar_length > 1 else NONE
    scores = context.diverged_scores if query.is_diverged else context.clustered_scores
    if low != NONE:
        _align_in_band(context, scores, query.profile.length, low, low + LANES - 1)
    if candidate.stretch != NO_STRETCH and not lift_path(context, query, candidate):
        return NONE
    return add_path_row(context, query, candidate, out)


@inline
def _align(context: Context, query: Query, candidate: Candidate) -> bool:
    """Leaves the alignment in `scratch.path`. Returns whether there is one."""
    begin_path(context, query, candidate)
    path, settings, scores = context.scratch.path, context.settings, scores_for(context, query)
    length = query.profile.length
    loss = perfect_score(query.profile, 0, length) - candidate.score
    is_whole = candidate.end - candidate.start == length
    pays_clips = min(path.start_clip, path.end_clip) == scores.clip  # as candidates do, and pieces may not
    if is_whole and pays_clips and loss < gap_cost(scores, 1):  # even a perfect alignment with a gap is worse
        return _without_gaps(context, query, candidate, 0, length, candidate.score)
    if loss > gap_cost(scores, 1) + good_mismatch_cost(scores) and not query.is_diverged:
        scores = context.clustered_scores
    low = min(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    high = max(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    if settings.end_to_end and not is_whole:
        return _align_in_band(context, scores, length, low - settings.band, high + settings.band)
    left, start, left_least, left_greatest = scan_side(context, scores, query, candidate, True)
    right, end, right_least, right_greatest = scan_side(context, scores, query, candidate, False)
    low = min(low, candidate.diagonal + min(-left_greatest, right_least))
    high = max(high, candidate.diagonal + max(-left_least, right_greatest))
    if low == high and pays_clips and (end - start == length or not settings.end_to_end):
        clips = scores.clip * (int(start > 0) + int(end < length))
        return _without_gaps(context, query, candidate, start, end, left + right + clips)
    return _align_in_band(context, scores, length, low - BAND_MARGIN, high + BAND_MARGIN)


@inline
def _without_gaps(
    context: Context, query: Query, candidate: Candidate, start: int, end: int, score: int
) -> bool:
    """Makes the path of the read's bases `start` to `end` on the candidate's diagonal."""
    path, length = context.scratch.path, query.profile.length
    path.score, path.cigar_length = score, append(path.cigar, 0, MATCH, end - start)
    path.read_start, path.read_end = (
        (length - end, length - start) if candidate.diagonal < 0 else (start, end)
    )
    path.start, path.end = forward_interval(candidate.diagonal + start, candidate.diagonal + end)
    return start < end


@routine
def _align_in_band(context: Context, scores: Scores, length: int, low: int, high: int) -> bool:
    """Aligns over at least the oriented diagonals `low` to `high`."""
    if low + high + length < 0:
        low, high = -high - length, -low - length
    scratch, band, path = context.scratch, context.scratch.band, context.scratch.path
    band.width, band.start_clip, band.end_clip = width_for(high - low + 1), path.start_clip, path.end_clip
    band.first_lane = band.last_lane = WHOLE if context.settings.end_to_end else FREE
    origin = (low + high - band.width) // 2 + 1
    target = fetch(context.genome, path.contig, origin, origin + length + band.width, False, scratch.window)
    if not align(band, scores, scratch.bases[:length], scratch.quality_indices[:length], target):
        return False
    path.read_start, path.read_end = band.read_start, band.read_end
    path.start, path.end = origin + band.target_start, origin + band.target_end
    clips = band.start_clip * int(band.read_start > 0) + band.end_clip * int(band.read_end < length)
    path.score = band.score + clips
    path.cigar_length = band.cigar_length
    copy(path.cigar, 0, band.cigar[: band.cigar_length])
    return True
