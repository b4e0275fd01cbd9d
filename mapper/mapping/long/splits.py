"""Maps the clipped pieces of a long read, and tells further copies and relatives of repeats among them."""

from mapper.data.alignments import NONE, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.long_state import MAX_PARTS, MAX_UNIT
from mapper.mapping.common.rows import as_matches
from mapper.mapping.common.splits import (
    covers_piece,
    is_significant,
    load_piece,
    push_around,
    score_per_base,
    settle_roles,
)
from mapper.mapping.common.state import Context, Query, forward_interval
from mapper.mapping.long.concatemers import insertion_within
from mapper.mapping.long.foreign import looks_foreign
from mapper.mapping.long.gap_filling import add_long_row
from mapper.mapping.long.inversions import trim_inverted_overlap
from mapper.mapping.long.mapq import long_mapq
from mapper.mapping.long.search import search_long, search_long_in
from mapper.model.constants import (
    BASES_PER_RELATIVE,
    DISTANT_COPY_SHARE,
    LONGEST_REPEAT,
    MAX_CHAIN_GAP,
    RELATIVE_SHARE,
)
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import inline, routine

# A long read's part may repeat its primary, or be no more than a relative of some repeat in the read. A
# distant one is not reported.
PLAIN_PART, FURTHER_COPY, RELATIVE, DISTANT_RELATIVE = range(4)


@routine
def add_long_splits(context: Context, piece: Query, reads: Reads, number: int, out: Alignments) -> None:
    """Links a supplementary row to the read's primary for each clipped piece that maps."""
    first, pending, length = out.primaries[number], context.scratch.long.pieces, reads.rows[number].length
    last, primary = first, out.rows[first]
    count = push_around(pending, 0, 0, length, primary.query_start, primary.query_end)
    parts, relatives_left = 1, length // BASES_PER_RELATIVE + int(primary.mapq > 0)
    piece.chains.max_insertion = MAX_CHAIN_GAP
    while count and parts < MAX_PARTS:
        count -= 2
        start, end = pending[count], pending[count + 1]
        load_piece(context, piece, reads, number, start, end, length)
        if not _find_part(context, piece, primary, start, end):
            continue
        chosen, kind = piece.candidates[piece.chosen], _kind_of_part(context, piece, primary)
        low, high = piece.offset + chosen.start, piece.offset + chosen.end
        if kind != DISTANT_RELATIVE:
            row = _add_part(context, piece, out, first)
            if not covers_piece(out, row, start, end):
                continue
            out.rows[last].next, last = row, row
            low, high = out.rows[row].query_start, out.rows[row].query_end
        if kind == FURTHER_COPY:
            piece.chains.max_insertion = insertion_within(primary.end - primary.start)
        is_relative = (kind == RELATIVE) | (kind == DISTANT_RELATIVE)
        if relatives_left > 0 or not is_relative:
            count = push_around(pending, count, start, end, low, high)
        parts, relatives_left = parts + 1, relatives_left - int(is_relative)
    if last != first:
        settle_roles(context, out, number, True)


@inline
def _find_part(context: Context, piece: Query, primary: Alignment, start: int, end: int) -> bool:
    """Whether the piece maps. Its own bases are `start` to `end` of its read."""
    search_long(context, piece)
    if is_significant(context, piece, start, end):
        return True
    if primary.end - primary.start > MAX_UNIT or primary.mapq == 0:
        return False
    # The read may be a concatemer, with copies too short and noisy for seeds.
    origin = context.genome.starts[primary.contig]
    low, high = origin + primary.start, origin + primary.end
    search_long_in(context, piece, -high if primary.reverse else low, -low if primary.reverse else high)
    return is_significant(context, piece, start, end)


@inline
def _add_part(context: Context, piece: Query, out: Alignments, primary: int) -> int:
    """Returns a row for the piece's chosen candidate, which is linked to no read yet, or NONE."""
    trim_inverted_overlap(context, piece, out, primary)
    row = add_long_row(context, piece, piece.chosen, out)
    if row != NONE:
        part = out.rows[row]
        part.mapq, suboptimal_score = long_mapq(context, piece)
        if piece.chains.is_local:
            part.mapq = min(part.mapq, out.rows[primary].mapq)
        part.role, part.suboptimal_score = SUPPLEMENTARY, as_matches(suboptimal_score)
    return row


@inline
def _kind_of_part(context: Context, piece: Query, primary: Alignment) -> int:
    if _is_further_copy(context, piece, primary):
        return FURTHER_COPY
    if _is_distant_copy(piece, primary):
        return DISTANT_RELATIVE
    return RELATIVE if looks_foreign(piece, piece.candidates[piece.chosen]) else PLAIN_PART


@inline
def _is_further_copy(context: Context, piece: Query, primary: Alignment) -> bool:
    """Whether the piece covers most of its primary's reference bases again, as in a concatemer."""
    chosen, origin = piece.candidates[piece.chosen], context.genome.starts[primary.contig]
    start, end = forward_interval(chosen.start_diagonal + chosen.start, chosen.end_diagonal + chosen.end)
    shared = min(end - origin, primary.end) - max(start - origin, primary.start)
    return 2 * shared > primary.end - primary.start and (primary.mapq > 0 or not looks_foreign(piece, chosen))


@inline
def _is_distant_copy(piece: Query, primary: Alignment) -> bool:
    """Whether a short part fits far worse than the rest of its read, as a relative of a repeat does."""
    chosen = piece.candidates[piece.chosen]
    length, share = (
        chosen.end - chosen.start,
        RELATIVE_SHARE if looks_foreign(piece, chosen) else DISTANT_COPY_SHARE,
    )
    return length < LONGEST_REPEAT and chosen.score < share * GOOD_MATCH * score_per_base(primary) * length
