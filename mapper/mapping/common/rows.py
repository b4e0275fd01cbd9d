"""Turns a finished alignment into a row of `Alignments`, with its CIGAR, NM and MD."""

from index.genome import circumference, fetch
from mapper.align.cigars import compute_md_nm, normalise_gaps
from mapper.data.alignments import NONE, SECONDARY, Alignments
from mapper.mapping.common.assembly_gaps import clip_assembly_gaps
from mapper.mapping.common.candidates import is_competitor
from mapper.mapping.common.state import (
    MAX_CANDIDATES,
    Candidate,
    Context,
    Query,
    foreign_score,
    scores_for,
)
from mapper.model.constants import MAX_XA_HITS, XA_MARGIN
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.sorting import sort
from seedmap_runtime.jit.vectors import VECTOR_BYTES

MD_SPARE = 16  # bytes, for the last number of an MD tag


@routine
def add_path_row(context: Context, query: Query, candidate: Candidate, out: Alignments) -> int:
    """Adds a row for the candidate's alignment in `scratch.path`, linked to no read. Returns it, or NONE."""
    path = context.scratch.path
    clip_assembly_gaps(context, scores_for(context, query))
    if as_matches(path.score) < context.settings.min_score:
        return NONE
    row = _append_row(context, out)
    if row != NONE:
        added, reverse = out.rows[row], candidate.diagonal < 0
        clipped = query.profile.length - path.read_end if reverse else path.read_start
        added.query_start = query.offset + clipped
        added.query_end = added.query_start + path.read_end - path.read_start
        added.reverse, added.score = reverse, as_matches(path.score)
        added.known_alleles = candidate.snvs + candidate.edits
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
    length = circumference(context.genome, path.contig)
    if length:
        contig_start += (path.start - contig_start) // length * length  # only a row's end may lie beyond it
    row.next, row.contig = NONE, path.contig
    row.start, row.end = path.start - contig_start, path.end - contig_start
    row.cigar_start, row.cigar_length, row.md_start = out.cigar_count, len(cigar), out.md_count
    out.row_count += 1
    out.cigar_count += len(cigar)
    out.md_count += row.md_length
    return number


@routine
def secondary_order(context: Context, query: Query) -> Int64s:
    """The numbers of the candidates that are to be secondary alignments, best first."""
    chosen, order, count = query.candidates[query.chosen], context.scratch.order, 0
    bar = foreign_score(context) if context.settings.all_alignments else chosen.score - XA_MARGIN
    for number in range(query.candidate_count):
        other = query.candidates[number]
        if other.score >= bar and is_competitor(other, chosen):
            order[count] = -other.score * MAX_CANDIDATES + number
            count += 1
    if count > MAX_XA_HITS and not context.settings.all_alignments:
        return order[:0]
    sort(order[:count])
    for rank in range(count):
        order[rank] &= MAX_CANDIDATES - 1
    return order[:count]


@routine
def link_secondary(out: Alignments, row: int, new_row: int) -> None:
    """Links a new row to the list that starts at `row`, unless it is NONE or repeats an alignment there."""
    if new_row == NONE:
        return
    added = out.rows[new_row]
    added.role, added.mapq, added.suboptimal_score = SECONDARY, 0, 0
    while True:
        known = out.rows[row]
        same_strand = known.contig == added.contig and known.reverse == added.reverse
        if same_strand and (known.start == added.start or known.end == added.end):
            return
        if known.next == NONE:
            known.next = new_row
            return
        row = known.next
