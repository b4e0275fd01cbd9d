"""Turns the choices for a short read or pair into rows: primary, supplementary and secondary alignments."""

from mapper.data.alignments import NONE, PRIMARY, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.candidates import weigh_competitors
from mapper.mapping.common.rows import as_matches, link_secondary, secondary_order
from mapper.mapping.common.splits import has_pieces
from mapper.mapping.common.state import Context, Fragment, Query
from mapper.mapping.short.alignment import add_short_row
from mapper.mapping.short.mapq import short_mapq
from mapper.mapping.short.search import search_all
from mapper.mapping.short.splits import add_short_splits
from seedmap_runtime.jit import routine


@routine
def add_rows(context: Context, fragment: Fragment, piece: Query, reads: Reads, out: Alignments) -> None:
    first, second = fragment.first, fragment.second
    paired = second.read != NONE
    first_row = _add_primary(context, first, second if paired else first, out)
    second_row = _add_primary(context, second, first, out) if paired else NONE
    _add_rest(context, first, piece, reads, second_row, out)
    if paired:
        _add_rest(context, second, piece, reads, first_row, out)


@routine
def _add_primary(context: Context, query: Query, mate: Query, out: Alignments) -> int:
    row = NONE if query.chosen == NONE else add_short_row(context, query, query.chosen, out)
    if row != NONE:
        primary = out.rows[row]
        primary.mapq, suboptimal_score = short_mapq(context, query, mate)
        primary.role, primary.suboptimal_score = PRIMARY, as_matches(suboptimal_score)
    out.primaries[query.read] = row
    return row


@routine
def _add_rest(
    context: Context, query: Query, piece: Query, reads: Reads, mate_row: int, out: Alignments
) -> None:
    row = out.primaries[query.read]
    if row == NONE:
        return
    primary = out.rows[row]
    if has_pieces(context, query, primary):
        add_short_splits(context, query, piece, reads, mate_row, out)
    if out.primaries[query.read] != row:
        return
    if context.settings.all_alignments:
        search_all(context, query)
        primary.suboptimal_score = as_matches(weigh_competitors(context, query, 1.0)[2])
    if primary.suboptimal_score:
        order = secondary_order(context, query)
        for rank in range(len(order)):
            link_secondary(out, row, add_short_row(context, query, order[rank], out))
