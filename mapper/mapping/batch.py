"""The kernel that runs the stages over a batch of reads.

Four fragments are in flight, each one stage behind the last. So what a stage prefetches has arrived when the
next stage needs it, and a fragment's data stays in the processor's cache from start to finish.
"""

from mapper.data.alignments import NONE, Alignments
from mapper.data.reads import FIRST, Reads
from mapper.mapping.common.hits import follow_rare_seeds
from mapper.mapping.common.queries import load_query
from mapper.mapping.common.seeding import locate, prefetch_buckets, prefetch_entries, seeds_of
from mapper.mapping.common.state import Context, Fragment, Query
from mapper.mapping.long.search import search_long
from mapper.mapping.output import add_rows
from mapper.mapping.short.search import search_pair, search_read
from mapper.mapping.workspace import Workspace
from mapper.model.constants import ROUND_HITS
from seedmap_runtime.jit import inline, kernel, routine


@kernel
def map_batch(context: Context, work: Workspace, reads: Reads, start: int, end: int, out: Alignments) -> None:
    """Places the fragments whose first reads are `start` to `end`."""
    loading, locating, anchoring, aligning = work.loading, work.locating, work.anchoring, work.aligning
    locating.first.read = anchoring.first.read = aligning.first.read = NONE
    idle = 0
    while idle < 3:
        if start < end:
            start += load_fragment(context, loading, reads, start)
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
def load_fragment(context: Context, fragment: Fragment, reads: Reads, number: int) -> int:
    """Loads a read or a pair, and starts the look-up of round 0's seeds. Returns how many reads it has."""
    count = 2 if reads.rows[number].mate == FIRST else 1
    fragment.second.read, fragment.second.seed_count = NONE, 0
    for mate in range(count):
        query = fragment.second if mate else fragment.first
        load_query(context, query, reads, number + mate, 0, reads.rows[number + mate].length)
        if not query.is_long:
            prefetch_buckets(context.seeds, query, context.seeds.pattern.span)
    return count


@routine
def add_first_candidates(context: Context, query: Query) -> None:
    locate(context.seeds, seeds_of(query))
    follow_rare_seeds(context, query, ROUND_HITS[0])


@inline
def search_fragment(context: Context, fragment: Fragment) -> None:
    first, second = fragment.first, fragment.second
    if second.read != NONE and context.settings.pairing and not (first.is_long or second.is_long):
        search_pair(context, first, second)
        return
    for mate in range(1 if second.read == NONE else 2):
        query = second if mate else first
        if query.is_long:
            search_long(context, query)
        else:
            search_read(context, query)
