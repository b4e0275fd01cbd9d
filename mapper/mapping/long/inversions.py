"""Keeps the parts of an inversion from overlapping on the reference.

The bases beside a breakpoint often fit on both strands, by chance or in the inverted repeat that caused it.
Callers take parts that overlap for some other rearrangement.
"""

from mapper.data.alignments import NONE, Alignments
from mapper.mapping.common.state import Context, Query
from mapper.mapping.common.trimming import trim_path
from mapper.mapping.long.gap_filling import align_chain
from mapper.model.constants import CHANCE_OVERLAP
from seedmap_runtime.jit import inline, routine


@routine
def trim_inverted_overlap(context: Context, piece: Query, out: Alignments, row: int) -> None:
    """Trims the piece's alignment to what the parts on the other strand, from `row` on, leave free."""
    path, chosen = context.scratch.path, piece.candidates[piece.chosen]
    if not (piece.aligned == piece.chosen or align_chain(context, piece, piece.chosen)):
        return
    while row != NONE:
        part, origin = out.rows[row], context.genome.starts[path.contig]
        if part.contig == path.contig and (part.reverse != 0) != (chosen.diagonal < 0):
            start, end, span = origin + part.start, origin + part.end, path.end - path.start
            if start < path.start and _may_trim(end - path.start, span, path.read_start):
                trim_path(context, context.long_scores, end - path.start, True)
            elif path.end < end and _may_trim(path.end - start, span, piece.profile.length - path.read_end):
                trim_path(context, context.long_scores, path.end - start, False)
        row = part.next


@inline
def _may_trim(overlap: int, span: int, bases_beyond: int) -> bool:
    """A read that folds back on itself covers the same bases twice, and must keep them."""
    return 0 < 2 * overlap < span and (overlap <= CHANCE_OVERLAP or bases_beyond > CHANCE_OVERLAP)
