"""Maps the clipped pieces of a short read: by their seeds, and by their words near the read and its mate."""

from mapper.data.alignments import NONE, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.candidates import consider_for_best
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.rows import as_matches
from mapper.mapping.common.splits import covers_piece, is_significant, load_piece, push_around, settle_roles
from mapper.mapping.common.state import (
    Candidate,
    Context,
    Query,
    scores_for,
    split_score,
)
from mapper.mapping.short.alignment import add_short_row
from mapper.mapping.short.lifting import explained_bases
from mapper.mapping.short.mapq import short_mapq
from mapper.mapping.short.pairing import choose_single
from mapper.mapping.short.rescue import search_near
from mapper.mapping.short.search import ALL_SEEDS_ROUND, EXTRA_ROUND, search_single
from mapper.model.constants import (
    NEAR_DISTANCE,
    NEAR_PRIOR,
    PIECE_OVERLAP,
    SIMPLE_SHARE,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import inline, routine


@routine
def add_short_splits(
    context: Context, query: Query, piece: Query, reads: Reads, mate_row: int, out: Alignments
) -> None:
    """Links a supplementary row to the read's primary for each clipped piece that maps."""
    number = query.read
    primary, pending = out.primaries[number], context.scratch.long.pieces
    last, part = primary, out.rows[primary]
    low, high = explained_bases(query.candidates[query.chosen], part)
    count = push_around(pending, 0, 0, query.profile.length, low, high)
    while count:
        count -= 2
        start, end = pending[count], pending[count + 1]
        load_piece(context, piece, reads, number, start, end, query.profile.length)
        if _is_too_simple(context, piece):
            continue
        _search_piece(context, piece, out, primary, mate_row)
        if not is_significant(context, piece, start, end):
            continue
        row = add_short_row(context, piece, piece.chosen, out)
        if covers_piece(out, row, start, end):
            out.rows[last].next, last, part = row, row, out.rows[row]
            part.mapq, suboptimal_score = short_mapq(context, piece, piece)
            part.role, part.suboptimal_score = SUPPLEMENTARY, as_matches(suboptimal_score)
            count = push_around(pending, count, start, end, part.query_start, part.query_end)
    if last != primary:
        settle_roles(context, out, number, False)


@inline
def _is_too_simple(context: Context, piece: Query) -> bool:
    """Whether it is a simple repeat, or even a perfect match near its read would not be significant."""
    length, needed = piece.profile.length, split_score(context) - NEAR_PRIOR - scores_for(context, piece).clip
    share = simple_share(piece.profile, 0, length, needed)
    return share >= SIMPLE_SHARE or (1 - share) * length * GOOD_MATCH < needed


@routine
def _search_piece(context: Context, piece: Query, out: Alignments, primary: int, mate_row: int) -> None:
    own, mate = out.rows[primary], out.rows[primary if mate_row == NONE else mate_row]
    search_single(context, piece, ALL_SEEDS_ROUND + 1)
    if not _is_found_near(context, piece, own):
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
def _is_found_near(context: Context, piece: Query, row: Alignment) -> bool:
    """Whether seeds have placed nearly all of the piece near the row already."""
    if piece.chosen == NONE:
        return False
    chosen = piece.candidates[piece.chosen]
    return chosen.end - chosen.start >= piece.profile.length - 2 * PIECE_OVERLAP and _is_near(
        context, chosen, row
    )


@inline
def _search_around(context: Context, piece: Query, row: Alignment) -> None:
    start, end = context.genome.starts[row.contig], context.genome.starts[row.contig + 1]
    middle = start + (row.start + row.end) // 2
    search_near(context, piece, start, end, middle - NEAR_DISTANCE, middle + NEAR_DISTANCE)
    search_near(context, piece, start, end, -middle - NEAR_DISTANCE, -middle + NEAR_DISTANCE)


@inline
def _is_near(context: Context, candidate: Candidate, row: Alignment) -> bool:
    position = (
        abs(candidate.diagonal + candidate.lift + candidate.anchor) - context.genome.starts[candidate.contig]
    )
    return (
        candidate.contig == row.contig
        and row.start - 2 * NEAR_DISTANCE < position < row.end + 2 * NEAR_DISTANCE
    )
