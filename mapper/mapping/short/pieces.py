"""Maps a clipped piece of a short read: first near the read and its mate, then anywhere."""

from mapper.data.alignments import NONE, Alignment, Alignments
from mapper.mapping.common.candidates import consider_for_best
from mapper.mapping.common.state import Candidate, Context, Query, scores_for
from mapper.mapping.short.pairing import choose_single
from mapper.mapping.short.rescue import search_near
from mapper.mapping.short.search import EXTRA_ROUND, search_single
from mapper.model.constants import NEAR_DISTANCE, NEAR_PRIOR
from seedmap_runtime.jit import inline, routine


@routine
def search_short_piece(context: Context, piece: Query, out: Alignments, primary: int, mate_row: int) -> None:
    own, mate = out.rows[primary], out.rows[primary if mate_row == NONE else mate_row]
    _search_around(context, piece, own)
    if mate.contig != own.contig or abs(mate.start - own.start) > NEAR_DISTANCE // 2:
        _search_around(context, piece, mate)
    search_single(context, piece, EXTRA_ROUND)
    clip = scores_for(context, piece).clip
    for number in range(piece.candidate_count):
        candidate = piece.candidates[number]
        is_near = _is_near(context, candidate, own) or _is_near(context, candidate, mate)
        # The junction's clip has been paid for by the part on its other side.
        candidate.prior += clip + NEAR_PRIOR * int(is_near)
        consider_for_best(piece, number)
    choose_single(context, piece)


@inline
def _search_around(context: Context, piece: Query, row: Alignment) -> None:
    middle = context.genome.starts[row.contig] + (row.start + row.end) // 2
    search_near(context, piece, row.contig, middle - NEAR_DISTANCE, middle + NEAR_DISTANCE)
    search_near(context, piece, row.contig, -middle - NEAR_DISTANCE, -middle + NEAR_DISTANCE)


@inline
def _is_near(context: Context, candidate: Candidate, row: Alignment) -> bool:
    position = abs(candidate.diagonal + candidate.anchor) - context.genome.starts[candidate.contig]
    return (
        candidate.contig == row.contig
        and row.start - 2 * NEAR_DISTANCE < position < row.end + 2 * NEAR_DISTANCE
    )
