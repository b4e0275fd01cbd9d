"""The kernel that maps the long reads of a chunk, each on its own. It is compiled when one first appears."""

from mapper.data.alignments import NONE, PRIMARY, Alignments
from mapper.data.reads import Reads
from mapper.mapping.common.queries import load_query
from mapper.mapping.common.rows import as_matches, link_secondary, secondary_order
from mapper.mapping.common.splits import has_pieces
from mapper.mapping.common.state import Context, Query
from mapper.mapping.long.gap_filling import add_long_row
from mapper.mapping.long.mapq import long_mapq
from mapper.mapping.long.search import search_long
from mapper.mapping.long.splits import add_long_splits
from mapper.model.constants import MAX_SHORT_READ
from seedmap_runtime.jit import inline, kernel


@kernel
def map_long_reads(
    context: Context, query: Query, piece: Query, reads: Reads, start: int, end: int, out: Alignments
) -> None:
    """Places the long reads among reads `start` to `end`."""
    for number in range(start, end):
        if reads.rows[number].length > MAX_SHORT_READ:
            load_query(context, query, reads, number, 0, reads.rows[number].length, True)
            search_long(context, query)
            row = NONE if query.chosen == NONE else add_long_row(context, query, query.chosen, out)
            out.primaries[number] = row
            if row != NONE:
                _complete_rows(context, query, piece, reads, out)


@inline
def _complete_rows(context: Context, query: Query, piece: Query, reads: Reads, out: Alignments) -> None:
    """Gives the read's primary row its MAPQ, and adds the supplementary and secondary rows."""
    row = out.primaries[query.read]
    primary = out.rows[row]
    primary.mapq, suboptimal_score = long_mapq(context, query)
    primary.role, primary.suboptimal_score = PRIMARY, as_matches(suboptimal_score)
    if has_pieces(context, query, primary):
        add_long_splits(context, piece, reads, query.read, out)
    if out.primaries[query.read] == row and primary.suboptimal_score:
        order = secondary_order(context, query)
        for rank in range(len(order)):
            link_secondary(out, row, add_long_row(context, query, order[rank], out))
