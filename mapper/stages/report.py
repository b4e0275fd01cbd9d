"""Turns a fragment's choices into rows: primary, supplementary and alternative alignments."""

from index.jit import inline, routine
from index.jit.sorting import sort
from mapper.alignments import ALTERNATIVE, NONE, PRIMARY, Alignments
from mapper.inserts import pair_bonus, pair_size
from mapper.reads import Reads
from mapper.scoring import PHRED
from mapper.stages.candidates import is_rival
from mapper.stages.final import as_matches, finish
from mapper.stages.mapq import mapping_quality, weigh_rivals
from mapper.stages.search import search_all
from mapper.stages.splits import MIN_PIECE, add_splits
from mapper.stages.state import FOREIGN_SCORE, MAX_CANDIDATES, Context, Fragment, Query

NEAR_EQUAL = 50 * PHRED  # about a mismatch and a half
MAX_NEAR_EQUAL = 5  # as in bwa, a read with more has none listed


@routine
def report(context: Context, fragment: Fragment, piece: Query, reads: Reads, out: Alignments) -> None:
    first, second = fragment.first, fragment.second
    paired = second.read != NONE
    first_row = _add_primary(context, first, second if paired else first, out)
    second_row = _add_primary(context, second, first, out) if paired else NONE
    _add_rest(context, first, piece, reads, second_row, out)
    if paired:
        _add_rest(context, second, piece, reads, first_row, out)
        if first_row != NONE and second_row != NONE and context.rules.pairing:
            one, other = out.rows[out.primaries[first.read]], out.rows[out.primaries[second.read]]
            is_proper = pair_bonus(context.inserts, pair_size(one, other)) > 0
            out.proper[first.read] = out.proper[second.read] = is_proper


@routine
def _add_primary(context: Context, query: Query, mate: Query, out: Alignments) -> int:
    row = NONE if query.chosen == NONE else finish(context, query, query.chosen, out)
    if row != NONE:
        primary = out.rows[row]
        primary.mapq, rival_score = mapping_quality(context, query, mate)
        primary.role, primary.rival_score = PRIMARY, as_matches(rival_score)
    out.primaries[query.read], out.proper[query.read] = row, False
    return row


@routine
def _add_rest(
    context: Context, query: Query, piece: Query, reads: Reads, mate_row: int, out: Alignments
) -> None:
    row = out.primaries[query.read]
    if row == NONE:
        return
    primary = out.rows[row]
    clipped = max(primary.query_start, query.profile.length - primary.query_end)
    if clipped >= MIN_PIECE and not context.rules.end_to_end:
        add_splits(context, piece, reads, query.read, mate_row, out)
    if out.primaries[query.read] != row:
        return
    if context.rules.all_alignments and not query.is_long:
        search_all(context, query)
        primary.rival_score = as_matches(weigh_rivals(context, query)[2])
    if primary.rival_score:
        _add_alternatives(context, query, out)


@routine
def _add_alternatives(context: Context, query: Query, out: Alignments) -> None:
    chosen, order, count = query.candidates[query.chosen], context.scratch.order, 0
    bar = FOREIGN_SCORE if context.rules.all_alignments else chosen.score - NEAR_EQUAL
    for number in range(query.candidate_count):
        rival = query.candidates[number]
        if rival.score >= bar and is_rival(rival, chosen):
            order[count] = -rival.score * MAX_CANDIDATES + number
            count += 1
    if count > MAX_NEAR_EQUAL and not context.rules.all_alignments:
        return
    sort(order[:count])
    for rank in range(count):
        row = finish(context, query, order[rank] & MAX_CANDIDATES - 1, out)
        if row != NONE:
            added = out.rows[row]
            added.role, added.mapq, added.rival_score = ALTERNATIVE, 0, 0
            _link_if_new(out, out.primaries[query.read], row)


@inline
def _link_if_new(out: Alignments, row: int, new_row: int) -> None:
    """Two candidates may have led to one alignment."""
    added = out.rows[new_row]
    while True:
        known = out.rows[row]
        same_strand = known.contig == added.contig and known.reverse == added.reverse
        if same_strand and (known.start == added.start or known.end == added.end):
            return
        if known.next == NONE:
            known.next = new_row
            return
        row = known.next
