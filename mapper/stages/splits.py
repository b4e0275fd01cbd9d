"""Split reads: maps the pieces that a read's alignment left clipped, first near the read and its mate."""

from index.jit import Int64s, inline, routine
from mapper.align.profile import perfect_score
from mapper.alignments import NONE, PRIMARY, SUPPLEMENTARY, Alignment, Alignments
from mapper.reads import Reads
from mapper.scoring import GOOD_MATCH, PHRED
from mapper.stages.candidates import consider_for_best
from mapper.stages.chaining import insertion_within
from mapper.stages.complexity import simple_share
from mapper.stages.final import as_matches, finish
from mapper.stages.foreign import looks_foreign
from mapper.stages.inversions import trim_inverted_overlap
from mapper.stages.long_search import search_long, search_long_in
from mapper.stages.long_state import LONGEST_REPEAT, MAX_GAP, MAX_PARTS, MAX_UNIT
from mapper.stages.mapq import mapping_quality
from mapper.stages.pairing import choose_single
from mapper.stages.queries import load_query
from mapper.stages.rescue import search_near
from mapper.stages.search import NEIGHBOUR_ROUND, search_single
from mapper.stages.state import FOREIGN_SCORE, Candidate, Context, Query, forward_interval, scores_for

MIN_PIECE = 18
OVERLAP = 12  # a piece takes in this much of its aligned neighbour, which may have run past the junction
SURE_MAPQ = 20
COPY_SHARE = 0.6  # of the primary's score per base
RELATIVE_SHARE = 0.85  # of another part's score per base: about 3% more differences
# A foreign read is full of repeats. The search goes on around one relative of those for so many bases.
BASES_PER_RELATIVE = 20_000
NEAR = 2500
NEAR_PRIOR = 45 * PHRED  # most junctions join places that are close
SPLIT_SCORE = FOREIGN_SCORE + 20 * PHRED
# A long read's part may repeat its primary, or be no more than a relative of some repeat in the read. A
# distant one is not reported.
PLAIN_PART, FURTHER_COPY, RELATIVE, DISTANT_RELATIVE = range(4)


@routine
def add_splits(
    context: Context, piece: Query, reads: Reads, number: int, mate_row: int, out: Alignments
) -> None:
    """Links a supplementary row to the read's primary for each clipped piece that maps."""
    primary, pending, length = out.primaries[number], context.scratch.long.pieces, reads.rows[number].length
    count = _queue(pending, 0, 0, out.rows[primary].query_start)
    count, last = _queue(pending, count, out.rows[primary].query_end, length), primary
    parts, relatives_left = 1, length // BASES_PER_RELATIVE + int(out.rows[primary].mapq > 0)
    piece.chains.max_insertion = MAX_GAP
    while count and parts < MAX_PARTS:
        count -= 2
        start, end = pending[count], pending[count + 1]
        load_query(context, piece, reads, number, max(start - OVERLAP, 0), min(end + OVERLAP, length))
        if not _find_part(context, piece, out, primary, mate_row, start - piece.offset, end - piece.offset):
            continue
        chosen, kind = piece.candidates[piece.chosen], _kind_of_part(context, piece, out.rows[primary])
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
    row = finish(context, piece, piece.chosen, out)
    if row != NONE:
        part = out.rows[row]
        part.mapq, rival_score = mapping_quality(context, piece, piece)
        if piece.is_long and piece.chains.is_local:
            part.mapq = min(part.mapq, out.rows[primary].mapq)
        part.role, part.rival_score = SUPPLEMENTARY, as_matches(rival_score)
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
        _search_piece(context, piece, out, primary, mate_row)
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


@routine
def _kind_of_part(context: Context, piece: Query, primary: Alignment) -> int:
    if not piece.is_long:
        return PLAIN_PART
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


@inline
def _is_distant_copy(piece: Query, primary: Alignment) -> bool:
    """Whether a short part fits far worse than the rest of its read, as a relative of a repeat does."""
    chosen = piece.candidates[piece.chosen]
    length, share = chosen.end - chosen.start, RELATIVE_SHARE if looks_foreign(piece, chosen) else COPY_SHARE
    return length < LONGEST_REPEAT and chosen.score < share * GOOD_MATCH * _per_base(primary) * length


@inline
def _per_base(part: Alignment) -> float:
    return part.score / (part.query_end - part.query_start)


@routine
def _settle_roles(context: Context, out: Alignments, number: int, is_long: bool) -> None:
    """Brings the part that should be primary to the front, and caps the others' MAPQ at its own."""
    rules, primary = context.rules, out.primaries[number]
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
    while row != NONE and not (rules.keep_supplementary_mapq or rules.five_prime_primary):
        out.rows[row].mapq = min(out.rows[row].mapq, out.rows[primary].mapq)
        row = out.rows[row].next


@inline
def _outranks(context: Context, part: Alignment, primary: Alignment, is_long: bool) -> bool:
    """As in bwa the best-scoring part is primary, but here never at the price of a sure placement."""
    if context.rules.five_prime_primary:
        return part.query_start < primary.query_start
    if is_long and primary.mapq < SURE_MAPQ <= part.mapq and primary.end - primary.start < LONGEST_REPEAT:
        # An inserted mobile element matches its relatives. The read's origin is where its flank lies.
        return part.score > primary.score or _per_base(primary) < RELATIVE_SHARE * _per_base(part)
    return part.score > primary.score and part.mapq >= min(primary.mapq, SURE_MAPQ)
