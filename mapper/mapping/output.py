"""Turns a fragment's choices into rows: primary, supplementary and secondary alignments."""

from mapper.data.alignments import NONE, PRIMARY, SECONDARY, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.candidates import is_competitor, weigh_competitors
from mapper.mapping.common.state import MAX_CANDIDATES, Context, Fragment, Query
from mapper.mapping.mapq import mapping_quality
from mapper.mapping.rows import add_row, as_matches
from mapper.mapping.short.search import search_all
from mapper.mapping.splits import add_splits
from mapper.model.constants import FOREIGN_SCORE, MAX_XA_HITS, MIN_PIECE, XA_MARGIN
from mapper.model.inserts import pair_bonus, pair_size
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.sorting import sort


@routine
def add_rows(context: Context, fragment: Fragment, piece: Query, reads: Reads, out: Alignments) -> None:
    first, second = fragment.first, fragment.second
    paired = second.read != NONE
    first_row = _add_primary(context, first, second if paired else first, out)
    second_row = _add_primary(context, second, first, out) if paired else NONE
    _add_rest(context, first, piece, reads, second_row, out)
    if paired:
        _add_rest(context, second, piece, reads, first_row, out)
        if first_row != NONE and second_row != NONE and context.settings.pairing:
            one, other = out.rows[out.primaries[first.read]], out.rows[out.primaries[second.read]]
            is_proper = pair_bonus(context.inserts, pair_size(one, other)) > 0
            out.proper[first.read] = out.proper[second.read] = is_proper


@routine
def _add_primary(context: Context, query: Query, mate: Query, out: Alignments) -> int:
    row = NONE if query.chosen == NONE else add_row(context, query, query.chosen, out)
    if row != NONE:
        primary = out.rows[row]
        primary.mapq, suboptimal_score = mapping_quality(context, query, mate)
        primary.role, primary.suboptimal_score = PRIMARY, as_matches(suboptimal_score)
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
    if clipped >= MIN_PIECE and not context.settings.end_to_end:
        add_splits(context, piece, reads, query.read, mate_row, out)
    if out.primaries[query.read] != row:
        return
    if context.settings.all_alignments and not query.is_long:
        search_all(context, query)
        primary.suboptimal_score = as_matches(weigh_competitors(context, query, 1.0)[2])
    if primary.suboptimal_score:
        _add_secondaries(context, query, out)


@routine
def _add_secondaries(context: Context, query: Query, out: Alignments) -> None:
    chosen, order, count = query.candidates[query.chosen], context.scratch.order, 0
    bar = FOREIGN_SCORE if context.settings.all_alignments else chosen.score - XA_MARGIN
    for number in range(query.candidate_count):
        other = query.candidates[number]
        if other.score >= bar and is_competitor(other, chosen):
            order[count] = -other.score * MAX_CANDIDATES + number
            count += 1
    if count > MAX_XA_HITS and not context.settings.all_alignments:
        return
    sort(order[:count])
    for rank in range(count):
        row = add_row(context, query, order[rank] & MAX_CANDIDATES - 1, out)
        if row != NONE:
            added = out.rows[row]
            added.role, added.mapq, added.suboptimal_score = SECONDARY, 0, 0
            _link_if_new(out, out.primaries[query.read], row)


@inline
def _link_if_new(out: Alignments, row: int, new_row: int) -> None:
    """Links a row to the read's list, unless another candidate led to the same alignment."""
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
