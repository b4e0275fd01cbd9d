"""The final alignment of a candidate, on the genome's forward strand, and its row in the output."""

from index.bases import copy_reversed
from index.genome import fetch
from index.jit import inline, routine
from index.jit.scalars import copy
from index.jit.vectors import VECTOR_BYTES
from mapper.align.cigars import MATCH, append, describe, normalise_gaps
from mapper.align.profile import perfect_score
from mapper.align.semiglobal import FREE, WHOLE, align, width_for
from mapper.alignments import NONE, Alignments
from mapper.scoring import GOOD_MATCH, Scores, gap_cost, good_mismatch_cost
from mapper.stages.state import Candidate, Context, Query, scores_for
from mapper.stages.stitching import stitch

NARROW_MARGIN = 15  # diagonals on each side of a candidate that looks whole
MD_SPARE = 16


@routine
def finish(context: Context, query: Query, number: int, out: Alignments) -> int:
    """Aligns a candidate and adds a row for it, which is linked to no read yet. Returns it, or NONE."""
    candidate, path = query.candidates[number], context.scratch.path
    is_ready = query.aligned == number == query.chosen and path.read == query.read
    if not (is_ready or align_candidate(context, query, number)):
        return NONE
    if as_matches(path.score) < context.rules.min_score:
        return NONE
    row = _add_row(context, out)
    if row != NONE:
        added, reverse = out.rows[row], candidate.diagonal < 0
        clipped = query.profile.length - path.read_end if reverse else path.read_start
        added.query_start = query.offset + clipped
        added.query_end = added.query_start + path.read_end - path.read_start
        added.reverse, added.score = reverse, as_matches(path.score)
    return row


@inline
def as_matches(score: int) -> int:
    """On the scale of AS and XS."""
    return max(score + GOOD_MATCH // 2, 0) // GOOD_MATCH


@routine
def align_candidate(context: Context, query: Query, number: int) -> bool:
    """Leaves the alignment in `scratch.path`, and the read on the forward strand in `scratch.letters`."""
    profile, scratch, path = query.profile, context.scratch, context.scratch.path
    candidate = query.candidates[number]
    reverse = candidate.diagonal < 0
    if reverse:
        copy_reversed(profile.letters[: profile.length], scratch.letters, True)
        copy_reversed(profile.grades[: profile.length], scratch.grades, False)
    else:
        copy(scratch.letters, 0, profile.letters[: profile.length])
        copy(scratch.grades, 0, profile.grades[: profile.length])
    # Where a piece was cut out of its read, stopping short of its edge is no clip.
    clip = scores_for(context, query).clip
    first, last = clip * int(query.offset == 0), clip * int(query.reaches_end)
    path.start_clip, path.end_clip = (last, first) if reverse else (first, last)
    path.read, path.contig = query.read, candidate.contig
    found = stitch(context, query, candidate) if query.is_long else _align_short(context, query, candidate)
    query.aligned = number if found else NONE
    return found


@inline
def _longest_gap(scores: Scores, budget: int) -> int:
    short = (budget - scores.gap_open) // scores.gap_extend
    return max(short, (budget - scores.long_open) // scores.long_extend, 0)


@inline
def _align_short(context: Context, query: Query, candidate: Candidate) -> bool:
    path, rules, scores = context.scratch.path, context.rules, scores_for(context, query)
    length = query.profile.length
    low = min(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    high = max(candidate.diagonal, candidate.start_diagonal, candidate.end_diagonal)
    if candidate.diagonal < 0:
        low, high = -high - length, -low - length
    loss = perfect_score(query.profile, 0, length) - candidate.score
    whole = candidate.end - candidate.start == length
    if loss > gap_cost(scores, 1) + good_mismatch_cost(scores) and not query.is_diverged:
        scores = context.clustered_scores
    if not rules.shortcuts or (rules.end_to_end and not whole):
        return _align_in_band(context, scores, length, low - rules.band, high + rules.band)
    if whole and loss < gap_cost(scores, 1) and min(path.start_clip, path.end_clip) == scores.clip:
        # Even a perfect alignment with one gap would score less.
        path.score, path.cigar_length = candidate.score, append(path.cigar, 0, MATCH, length)
        path.read_start, path.read_end, path.start, path.end = 0, length, low, low + length
        return True
    margin = min(_longest_gap(scores, loss), rules.band if candidate.doubtful else NARROW_MARGIN, rules.band)
    return _align_in_band(context, scores, length, low - margin, high + margin)


@routine
def _align_in_band(context: Context, scores: Scores, length: int, low: int, high: int) -> bool:
    """Over at least the diagonals `low` to `high`."""
    scratch, band, path = context.scratch, context.scratch.band, context.scratch.path
    band.width, band.start_clip, band.end_clip = width_for(high - low + 1), path.start_clip, path.end_clip
    band.first_lane = band.last_lane = WHOLE if context.rules.end_to_end else FREE
    origin = (low + high - band.width) // 2 + 1
    target = fetch(context.genome, path.contig, origin, origin + length + band.width, False, scratch.window)
    if not align(band, scores, scratch.letters[:length], scratch.grades[:length], target):
        return False
    path.read_start, path.read_end = band.read_start, band.read_end
    path.start, path.end = origin + band.target_start, origin + band.target_end
    clips = band.start_clip * int(band.read_start > 0) + band.end_clip * int(band.read_end < length)
    path.score = band.score + clips
    path.cigar_length = band.cigar_length
    copy(path.cigar, 0, band.cigar[: band.cigar_length])
    return True


@inline
def _add_row(context: Context, out: Alignments) -> int:
    """Normalises the path's gaps and derives NM and MD. Out of room, it leaves `row_count` above the rows."""
    path, number = context.scratch.path, out.row_count
    cigar_end, md_end = out.cigar_count + 2 * path.cigar_length, out.md_count + MD_SPARE
    md_end += 2 * (path.end - path.start + path.cigar_length)
    if number >= len(out.rows) or cigar_end > len(out.cigars) or md_end > len(out.mds):
        out.row_count = len(out.rows) + 1
        return NONE
    fetch(context.genome, path.contig, path.start, path.end, False, context.scratch.window)
    reference = context.scratch.window[: path.end - path.start + VECTOR_BYTES]
    letters, cigar = context.scratch.letters[path.read_start :], out.cigars[out.cigar_count : cigar_end]
    grades = context.scratch.grades[path.read_start :]
    cigar = cigar[: normalise_gaps(cigar, path.cigar[: path.cigar_length], letters, grades, reference)]
    row, contig_start = out.rows[number], context.genome.starts[path.contig]
    row.md_length, row.edits = describe(cigar, letters, reference, out.mds[out.md_count :])
    row.next, row.contig = NONE, path.contig
    row.start, row.end = path.start - contig_start, path.end - contig_start
    row.cigar_start, row.cigar_length, row.md_start = out.cigar_count, len(cigar), out.md_count
    out.row_count += 1
    out.cigar_count += len(cigar)
    out.md_count += row.md_length
    return number
