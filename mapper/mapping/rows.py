"""Turns a candidate into a row of `Alignments`: its final alignment, CIGAR, NM and MD."""

from index.genome import fetch
from mapper.align.cigars import compute_md_nm, normalise_gaps
from mapper.data.alignments import NONE, Alignments
from mapper.mapping.common.state import Context, Query
from mapper.mapping.long.gap_filling import align_chain
from mapper.mapping.short.alignment import align_short
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.vectors import VECTOR_BYTES

MD_SPARE = 16  # bytes, for the last number of an MD tag


@routine
def add_row(context: Context, query: Query, number: int, out: Alignments) -> int:
    """Aligns a candidate and adds a row for it, which is linked to no read yet. Returns it, or NONE."""
    candidate, path = query.candidates[number], context.scratch.path
    if query.is_long:
        is_ready = query.aligned == number == query.chosen and path.read == query.read
        found = is_ready or align_chain(context, query, number)
    else:
        found = align_short(context, query, candidate)
    if not found or as_matches(path.score) < context.settings.min_score:
        return NONE
    row = _append_row(context, out)
    if row != NONE:
        added, reverse = out.rows[row], candidate.diagonal < 0
        clipped = query.profile.length - path.read_end if reverse else path.read_start
        added.query_start = query.offset + clipped
        added.query_end = added.query_start + path.read_end - path.read_start
        added.reverse, added.score = reverse, as_matches(path.score)
    return row


@inline
def as_matches(score: int) -> int:
    """A score on the scale of AS and XS, where a good match counts 1."""
    return max(score + GOOD_MATCH // 2, 0) // GOOD_MATCH


@inline
def _append_row(context: Context, out: Alignments) -> int:
    """Normalises the path's gaps and derives NM and MD. Out of room, it leaves `row_count` above the rows."""
    path, number = context.scratch.path, out.row_count
    cigar_end, md_end = out.cigar_count + 2 * path.cigar_length, out.md_count + MD_SPARE
    md_end += 2 * (path.end - path.start + path.cigar_length)
    if number >= len(out.rows) or cigar_end > len(out.cigars) or md_end > len(out.mds):
        out.row_count = len(out.rows) + 1
        return NONE
    fetch(context.genome, path.contig, path.start, path.end, False, context.scratch.window)
    reference = context.scratch.window[: path.end - path.start + VECTOR_BYTES]
    bases, cigar = context.scratch.bases[path.read_start :], out.cigars[out.cigar_count : cigar_end]
    quality_indices = context.scratch.quality_indices[path.read_start :]
    cigar = cigar[: normalise_gaps(cigar, path.cigar[: path.cigar_length], bases, quality_indices, reference)]
    row, contig_start = out.rows[number], context.genome.starts[path.contig]
    row.md_length, row.edits = compute_md_nm(cigar, bases, reference, out.mds[out.md_count :])
    row.next, row.contig = NONE, path.contig
    row.start, row.end = path.start - contig_start, path.end - contig_start
    row.cigar_start, row.cigar_length, row.md_start = out.cigar_count, len(cigar), out.md_count
    out.row_count += 1
    out.cigar_count += len(cigar)
    out.md_count += row.md_length
    return number
