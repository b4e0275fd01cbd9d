"""Split reads: maps the pieces that a read's alignment left clipped, first near the read and its mate."""

from index.jit import Int64s, inline, routine
from mapper.align.profile import perfect_score
from mapper.alignments import NONE, PRIMARY, SUPPLEMENTARY, Alignment, Alignments
from mapper.reads import Reads
from mapper.scoring import GOOD_MATCH, PHRED
from mapper.stages.candidates import consider_for_best
from mapper.stages.complexity import simple_share
from mapper.stages.final import as_matches, finish
from mapper.stages.long_search import search_long
from mapper.stages.long_state import MAX_PARTS
from mapper.stages.mapq import mapping_quality
from mapper.stages.pairing import choose_single
from mapper.stages.queries import load_query
from mapper.stages.rescue import search_near
from mapper.stages.search import NEIGHBOUR_ROUND, search_single
from mapper.stages.state import FOREIGN_SCORE, Candidate, Context, Query, scores_for

MIN_PIECE = 18
OVERLAP = 12  # a piece takes in this much of its aligned neighbour, which may have run past the junction
SURE_MAPQ = 20
LONGEST_REPEAT = 7000
COPY_SHARE = 0.6  # of the primary's score per base
NEAR = 2500
NEAR_PRIOR = 45 * PHRED  # most junctions join places that are close
SPLIT_SCORE = FOREIGN_SCORE + 20 * PHRED


@routine
def add_splits(
    context: Context, piece: Query, reads: Reads, number: int, mate_row: int, out: Alignments
) -> None:
    """Links a supplementary row to the read's primary for each clipped piece that maps."""
    primary, pending, length = out.primaries[number], context.scratch.long.pieces, reads.rows[number].length
    count = _queue(pending, 0, 0, out.rows[primary].query_start)
    count, last = _queue(pending, count, out.rows[primary].query_end, length), primary
    for _ in range(MAX_PARTS):
        if count == 0:
            break
        count -= 2
        start, end = pending[count], pending[count + 1]
        load_query(context, piece, reads, number, max(start - OVERLAP, 0), min(end + OVERLAP, length))
        if not _find_part(context, piece, out, primary, mate_row):
            continue
        if not _is_significant(context, piece, start - piece.offset, end - piece.offset):
            continue
        row = finish(context, piece, piece.chosen, out)
        if row != NONE and _overlap(out.rows[row], start, end) >= MIN_PIECE:
            part = out.rows[row]
            part.mapq, rival_score = mapping_quality(context, piece, piece)
            part.role, part.rival_score = SUPPLEMENTARY, as_matches(rival_score)
            out.rows[last].next, last = row, row
            count = _queue(pending, _queue(pending, count, start, part.query_start), part.query_end, end)
    if last != primary:
        _settle_roles(context, out, number)


@inline
def _overlap(part: Alignment, start: int, end: int) -> int:
    return min(part.query_end, end) - max(part.query_start, start)


@inline
def _find_part(context: Context, piece: Query, out: Alignments, primary: int, mate_row: int) -> bool:
    if piece.is_long:
        search_long(context, piece)
        return piece.chosen != NONE and not _is_distant_copy(piece, out.rows[primary])
    _search_piece(context, piece, out, primary, mate_row)
    return piece.chosen != NONE


@inline
def _queue(pending: Int64s, count: int, start: int, end: int) -> int:
    if end - start < MIN_PIECE:
        return count
    pending[count], pending[count + 1] = start, end
    return count + 2


@routine
def _search_piece(context: Context, piece: Query, out: Alignments, primary: int, mate_row: int) -> None:
    own, mate = out.rows[primary], out.rows[primary if mate_row == NONE else mate_row]
    _search_around(context, piece, own)
    if mate.contig != own.contig or abs(mate.start - own.start) > NEAR // 2:
        _search_around(context, piece, mate)
    search_single(context, piece, NEIGHBOUR_ROUND)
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
    search_near(context, piece, row.contig, middle - NEAR, middle + NEAR)
    search_near(context, piece, row.contig, -middle - NEAR, -middle + NEAR)


@inline
def _is_near(context: Context, candidate: Candidate, row: Alignment) -> bool:
    position = abs(candidate.diagonal + candidate.anchor) - context.genome.starts[candidate.contig]
    return candidate.contig == row.contig and row.start - 2 * NEAR < position < row.end + 2 * NEAR


@routine
def _is_significant(context: Context, piece: Query, start: int, end: int) -> bool:
    """Whether the chosen candidate explains enough of the piece's own bases, `start` to `end`."""
    profile, chosen = piece.profile, piece.candidates[piece.chosen]
    low, high = max(chosen.start, start), min(chosen.end, end)
    if high - low < MIN_PIECE:
        return False
    own = perfect_score(profile, low, high)
    borrowed = perfect_score(profile, chosen.start, chosen.end) - own
    simple = int(own * simple_share(profile, low, high, 2 * SPLIT_SCORE + own - chosen.score))
    return chosen.score + chosen.prior - borrowed - simple >= SPLIT_SCORE


@inline
def _is_distant_copy(piece: Query, primary: Alignment) -> bool:
    """Whether a short part fits far worse than the rest of its read, as a relative of a repeat does."""
    chosen = piece.candidates[piece.chosen]
    length = chosen.end - chosen.start
    per_base = GOOD_MATCH * primary.score / (primary.query_end - primary.query_start)
    return length < LONGEST_REPEAT and chosen.score < COPY_SHARE * per_base * length


@routine
def _settle_roles(context: Context, out: Alignments, number: int) -> None:
    """Brings the part that should be primary to the front, and caps the others' MAPQ at its own."""
    rules, primary = context.rules, out.primaries[number]
    before, row = primary, out.rows[primary].next
    while row != NONE:
        part, following = out.rows[row], out.rows[row].next
        if _outranks(context, part, out.rows[primary]):
            out.rows[before].next, part.next = following, primary
            out.rows[primary].role, part.role, primary = SUPPLEMENTARY, PRIMARY, row
        else:
            before = row
        row = following
    out.primaries[number] = row = primary
    while row != NONE and not (rules.keep_supplementary_mapq or rules.five_prime_primary):
        out.rows[row].mapq = min(out.rows[row].mapq, out.rows[primary].mapq)
        row = out.rows[row].next


@inline
def _outranks(context: Context, part: Alignment, primary: Alignment) -> bool:
    """As in bwa the best-scoring part is primary, but here never at the price of a sure placement."""
    if context.rules.five_prime_primary:
        return part.query_start < primary.query_start
    return part.score > primary.score and part.mapq >= min(primary.mapq, SURE_MAPQ)
