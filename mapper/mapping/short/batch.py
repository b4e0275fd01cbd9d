"""The kernel that maps the short reads of a chunk.

Four fragments are in flight, each one stage behind the last. So what a stage prefetches has arrived when the
next stage needs it, and a fragment's data stays in the processor's cache from start to finish.
"""

from mapper.data.alignments import NONE, Alignments, Trims
from mapper.data.reads import FIRST, SECOND, Reads
from mapper.mapping.common.hits import follow_rare_seeds
from mapper.mapping.common.queries import load_query
from mapper.mapping.common.seeding import locate, prefetch_entries, seeds_of, start_first_seeds
from mapper.mapping.common.state import Context, Fragment, Query
from mapper.mapping.short.output import add_rows
from mapper.mapping.short.search import search_pair, search_read
from mapper.model.constants import MAX_SHORT_READ, ROUND_HITS
from seedmap_runtime.jit import Bundle, inline, kernel, routine


class InFlight(Bundle):
    """A fragment for each stage, and a query for clipped pieces."""

    loading: Fragment
    locating: Fragment
    anchoring: Fragment
    aligning: Fragment
    piece: Query

    @classmethod
    def allocate(cls) -> "InFlight":
        queries = [Query.allocate(MAX_SHORT_READ) for _ in range(9)]
        loading, locating, anchoring, aligning = map(Fragment, queries[:4], queries[4:8])
        return cls(loading, locating, anchoring, aligning, queries[8])


@kernel
def map_short_reads(
    context: Context, work: InFlight, reads: Reads, start: int, end: int, out: Alignments
) -> None:
    """Places the short reads of the unplaced fragments whose first reads are `start` to `end`."""
    loading, locating, anchoring, aligning = work.loading, work.locating, work.anchoring, work.aligning
    locating.first.read = anchoring.first.read = aligning.first.read = NONE
    idle = 0
    while idle < 3:
        while start < end and (out.trims[start].is_placed or reads.rows[start].mate == SECOND):
            start += 1
        if start < end:
            start += load_fragment(context, loading, reads, out.trims, start)
        else:
            loading.first.read, idle = NONE, idle + 1
        if locating.first.read != NONE:
            prefetch_entries(context.seeds, seeds_of(locating.first))
            prefetch_entries(context.seeds, seeds_of(locating.second))
        if anchoring.first.read != NONE:
            add_first_candidates(context, anchoring.first)
            add_first_candidates(context, anchoring.second)
        if aligning.first.read != NONE:
            search_fragment(context, aligning)
            add_rows(context, aligning, work.piece, reads, out)
        loading, locating, anchoring, aligning = aligning, loading, locating, anchoring


@routine
def load_fragment(context: Context, fragment: Fragment, reads: Reads, trims: Trims, number: int) -> int:
    """Loads a fragment's short reads without their tails, and starts the look-up of round 0's seeds.

    Returns how many reads it has. The mate of a long read is loaded as a single read.
    """
    count, query = 2 if reads.rows[number].mate == FIRST else 1, fragment.first
    fragment.first.read, fragment.second.read, fragment.second.seed_count = NONE, NONE, 0
    for read in range(number, number + count):
        if reads.rows[read].length <= MAX_SHORT_READ:
            load_query(context, query, reads, read, 0, reads.rows[read].length - trims[read].tail, True)
            start_first_seeds(context.seeds, query)
            query = fragment.second
    return count


@routine
def add_first_candidates(context: Context, query: Query) -> None:
    locate(context.seeds, seeds_of(query))
    follow_rare_seeds(context, query, ROUND_HITS[0])


@inline
def search_fragment(context: Context, fragment: Fragment) -> None:
    first, second = fragment.first, fragment.second
    if second.read != NONE and context.settings.pairing:
        search_pair(context, first, second)
    else:
        for mate in range(1 if second.read == NONE else 2):
            search_read(context, second if mate else first)
