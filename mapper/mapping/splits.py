"""Split reads: maps the pieces that a read's alignment left clipped, as supplementary alignments."""

from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE, PRIMARY, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.complexity import simple_share
from mapper.mapping.common.long_state import MAX_PARTS, MAX_UNIT
from mapper.mapping.common.queries import load_query
from mapper.mapping.common.state import Context, Query
from mapper.mapping.long.chaining import insertion_within
from mapper.mapping.long.inversions import trim_inverted_overlap
from mapper.mapping.long.pieces import DISTANT_RELATIVE, FURTHER_COPY, RELATIVE, kind_of_part, score_per_base
from mapper.mapping.long.search import search_long, search_long_in
from mapper.mapping.mapq import mapping_quality
from mapper.mapping.rows import add_row, as_matches
from mapper.mapping.short.pieces import search_short_piece
from mapper.model.constants import (
    BASES_PER_RELATIVE,
    CONFIDENT_MAPQ,
    LONGEST_REPEAT,
    MAX_CHAIN_GAP,
    MIN_PIECE,
    PIECE_OVERLAP,
    RELATIVE_SHARE,
    SPLIT_SCORE,
)
from seedmap_runtime.jit import Int64s, inline, routine


@routine
def add_splits(
    context: Context, piece: Query, reads: Reads, number: int, mate_row: int, out: Alignments
) -> None:
    """Links a supplementary row to the read's primary for each clipped piece that maps."""
    primary, pending, length = out.primaries[number], context.scratch.long.pieces, reads.rows[number].length
    count = _queue(pending, 0, 0, out.rows[primary].query_start)
    count, last = _queue(pending, count, out.rows[primary].query_end, length), primary
    parts, relatives_left = 1, length // BASES_PER_RELATIVE + int(out.rows[primary].mapq > 0)
    piece.chains.max_insertion = MAX_CHAIN_GAP
    while count and parts < MAX_PARTS:
        count -= 2
        start, end = pending[count], pending[count + 1]
        load_query(
            context, piece, reads, number, max(start - PIECE_OVERLAP, 0), min(end + PIECE_OVERLAP, length)
        )
        if not _find_part(context, piece, out, primary, mate_row, start - piece.offset, end - piece.offset):
            continue
        chosen, kind = piece.candidates[piece.chosen], kind_of_part(context, piece, out.rows[primary])
        low, high = piece.offset + chosen.start, piece.offset + chosen.end
        if kind != DISTANT_RELATIVE:
            row = _add_part(context, piece, out, primary)
            if row == NONE or _overlap(out.rows[row], start, end) < MIN_PIECE:
                continue
            out.rows[last].next, last = row, row
            low, high = out.rows[row].query_start, out.rows[row].query_end
        if kind == FURTHER_COPY:
            piece.chains.max_insertion = insertion_within(out.rows[primary].end - out.rows[primary].start)
        is_relative = (kind == RELATIVE) | (kind == DISTANT_RELATIVE)
        if relatives_left > 0 or not is_relative:
            count = _queue(pending, _queue(pending, count, start, low), high, end)
        parts, relatives_left = parts + 1, relatives_left - int(is_relative)
    if last != primary:
        _settle_roles(context, out, number, piece.is_long != 0)


@inline
def _add_part(context: Context, piece: Query, out: Alignments, primary: int) -> int:
    """Returns a row for the piece's chosen candidate, which is linked to no read yet, or NONE."""
    if piece.is_long:
        trim_inverted_overlap(context, piece, out, primary)
    row = add_row(context, piece, piece.chosen, out)
    if row != NONE:
        part = out.rows[row]
        part.mapq, suboptimal_score = mapping_quality(context, piece, piece)
        if piece.is_long and piece.chains.is_local:
            part.mapq = min(part.mapq, out.rows[primary].mapq)
        part.role, part.suboptimal_score = SUPPLEMENTARY, as_matches(suboptimal_score)
    return row


@inline
def _overlap(part: Alignment, start: int, end: int) -> int:
    return min(part.query_end, end) - max(part.query_start, start)


@inline
def _find_part(
    context: Context, piece: Query, out: Alignments, primary: int, mate_row: int, start: int, end: int
) -> bool:
    """Whether the piece maps. Its own bases are `start` to `end`."""
    if not piece.is_long:
        search_short_piece(context, piece, out, primary, mate_row)
        return _is_significant(context, piece, start, end)
    search_long(context, piece)
    if _is_significant(context, piece, start, end):
        return True
    unit = out.rows[primary]
    if unit.end - unit.start > MAX_UNIT or unit.mapq == 0:
        return False
    # The read may be a concatemer, with copies too short and noisy for seeds.
    low, high = context.genome.starts[unit.contig] + unit.start, context.genome.starts[unit.contig] + unit.end
    search_long_in(context, piece, -high if unit.reverse else low, -low if unit.reverse else high)
    return _is_significant(context, piece, start, end)


@inline
def _queue(pending: Int64s, count: int, start: int, end: int) -> int:
    if end - start < MIN_PIECE:
        return count
    pending[count], pending[count + 1] = start, end
    return count + 2


@routine
def _is_significant(context: Context, piece: Query, start: int, end: int) -> bool:
    """Whether the chosen candidate explains enough of the piece's own bases, `start` to `end`."""
    if piece.chosen == NONE:
        return False
    profile, chosen = piece.profile, piece.candidates[piece.chosen]
    low, high = max(chosen.start, start), min(chosen.end, end)
    if high - low < MIN_PIECE:
        return False
    own = perfect_score(profile, low, high)
    borrowed = perfect_score(profile, chosen.start, chosen.end) - own
    simple = int(own * simple_share(profile, low, high, 2 * SPLIT_SCORE + own - chosen.score))
    return chosen.score + chosen.prior - borrowed - simple >= SPLIT_SCORE


@routine
def _settle_roles(context: Context, out: Alignments, number: int, is_long: bool) -> None:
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
