"""Split reads: what both mappers need to map a read's clipped pieces as supplementary alignments.

The pieces that wait to be mapped are a stack of starts and ends, in `LongScratch.pieces`.
"""

from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE, PRIMARY, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.queries import load_query
from mapper.mapping.common.state import Context, Query, split_score
from mapper.model.constants import (
    CONFIDENT_MAPQ,
    LONGEST_REPEAT,
    MIN_PIECE,
    PIECE_OVERLAP,
    RELATIVE_SHARE,
)
from seedmap_runtime.jit import Int64s, inline, routine


@inline
def has_pieces(context: Context, query: Query, primary: Alignment) -> bool:
    clipped = max(primary.query_start, query.profile.length - primary.query_end)
    return clipped >= MIN_PIECE and not context.settings.end_to_end


@inline
def load_piece(
    context: Context, piece: Query, reads: Reads, number: int, start: int, end: int, length: int
) -> None:
    """Loads the bases `start` to `end` of a read, with PIECE_OVERLAP more on each side.

    `length` is the read's, without its tail.
    """
    end = min(end + PIECE_OVERLAP, length)
    load_query(context, piece, reads, number, max(start - PIECE_OVERLAP, 0), end, end == length)


@inline
def covers_piece(out: Alignments, row: int, start: int, end: int) -> bool:
    """Whether the row, which may be NONE, aligns enough of the read's bases `start` to `end`."""
    return (
        row != NONE and min(out.rows[row].query_end, end) - max(out.rows[row].query_start, start) >= MIN_PIECE
    )


@inline
def push_around(pending: Int64s, count: int, start: int, end: int, low: int, high: int) -> int:
    """Pushes what is left of `start` to `end` on both sides of `low` to `high`. Returns the new count."""
    return _push(pending, _push(pending, count, start, low), high, end)


@inline
def _push(pending: Int64s, count: int, start: int, end: int) -> int:
    if end - start < MIN_PIECE:
        return count
    pending[count], pending[count + 1] = start, end
    return count + 2


@routine
def is_significant(context: Context, piece: Query, start: int, end: int) -> bool:
    """Whether the chosen candidate explains enough of the piece's own bases, `start` to `end` of its read."""
    if piece.chosen == NONE:
        return False
    profile, chosen = piece.profile, piece.candidates[piece.chosen]
    low, high = max(chosen.start, start - piece.offset), min(chosen.end, end - piece.offset)
    if high - low < MIN_PIECE:
        return False
    own = perfect_score(profile, low, high)
    borrowed = perfect_score(profile, chosen.start, chosen.end) - own
    simple = int(own * simple_share(profile, low, high, 2 * split_score(context) + own - chosen.score))
    return chosen.score + chosen.prior - borrowed - simple >= split_score(context)


@routine
def settle_roles(context: Context, out: Alignments, number: int, is_long: bool) -> None:
    """Brings the part that should be primary to the front, and caps the others' MAPQ at its own."""
    settings, primary = context.settings, out.primaries[number]
    before, row = primary, out.rows[primary].next
    while row != NONE:
        part, following = out.rows[row], out.rows[row].next
        if _outranks(context, part, out.rows[primary], is_long):
            out.rows[before].next, part.next = following, primary
            out.rows[primary].role, part.role, primary = SUPPLEMENTARY, PRIMARY, row
        else:
            before = row
        row = following
    out.primaries[number] = row = primary
    while row != NONE and not (settings.keep_supplementary_mapq or settings.five_prime_primary):
        out.rows[row].mapq = min(out.rows[row].mapq, out.rows[primary].mapq)
        row = out.rows[row].next


@inline
def _outranks(context: Context, part: Alignment, primary: Alignment, is_long: bool) -> bool:
    """As in bwa the best-scoring part is primary, unless it would displace a confident one and is not."""
    if context.settings.five_prime_primary:
        return part.query_start < primary.query_start
    if (
        is_long
        and primary.mapq < CONFIDENT_MAPQ <= part.mapq
        and primary.end - primary.start < LONGEST_REPEAT
    ):
        # An inserted mobile element matches its relatives. The read's origin is where its flank lies.
        return part.score > primary.score or score_per_base(primary) < RELATIVE_SHARE * score_per_base(part)
    return part.score > primary.score and part.mapq >= min(primary.mapq, CONFIDENT_MAPQ)


@inline
def score_per_base(part: Alignment) -> float:
    return part.score / (part.query_end - part.query_start)
