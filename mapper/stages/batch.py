"""The kernel that runs the stages over a batch of reads.

Four fragments are in flight, each a step behind the last. What one step asks of memory has arrived by the
time the next step needs it, and a fragment's data stays in the processor's cache from start to finish.
"""

from index.jit import inline, kernel, routine
from mapper.alignments import NONE, Alignments
from mapper.reads import FIRST, Reads
from mapper.stages.anchors import follow_rare_seeds
from mapper.stages.long_search import search_long
from mapper.stages.queries import load_query
from mapper.stages.report import report
from mapper.stages.search import HITS_PER_SEED, search_pair, search_read
from mapper.stages.seeding import ask_for_buckets, ask_for_entries, locate, seeds_of
from mapper.stages.state import Context, Fragment, Query
from mapper.stages.workspace import Workspace

SEEDING, LOOKING_UP, SEARCHING, REPORTING = range(4)


@kernel
def map_batch(context: Context, work: Workspace, reads: Reads, start: int, end: int, out: Alignments) -> None:
    """Places the fragments whose first reads are `start` to `end`.

    The benchmark prices the stages by stopping after `rules.last_stage`.
    """
    loading, locating, anchoring, aligning = work.loading, work.locating, work.anchoring, work.aligning
    locating.first.read = anchoring.first.read = aligning.first.read = NONE
    idle, last_stage = 0, context.rules.last_stage
    while idle < 3:
        if start < end:
            start += _load(context, loading, reads, start)
        else:
            loading.first.read, idle = NONE, idle + 1
        if locating.first.read != NONE and last_stage >= LOOKING_UP:
            ask_for_entries(context.seeds, seeds_of(locating.first))
            ask_for_entries(context.seeds, seeds_of(locating.second))
        if anchoring.first.read != NONE and last_stage >= LOOKING_UP:
            _anchor(context, anchoring.first)
            _anchor(context, anchoring.second)
        if aligning.first.read != NONE and last_stage >= SEARCHING:
            _search(context, aligning)
            if last_stage >= REPORTING:
                report(context, aligning, work.piece, reads, out)
        loading, locating, anchoring, aligning = aligning, loading, locating, anchoring


@routine
def _load(context: Context, fragment: Fragment, reads: Reads, number: int) -> int:
    """Returns how many reads the fragment has."""
    count = 2 if reads.rows[number].mate == FIRST else 1
    fragment.second.read, fragment.second.seed_count = NONE, 0
    for mate in range(count):
        query = fragment.second if mate else fragment.first
        load_query(context, query, reads, number + mate, 0, reads.rows[number + mate].length)
        if not query.is_long:
            ask_for_buckets(context.seeds, query, context.seeds.pattern.span)
    return count


@routine
def _anchor(context: Context, query: Query) -> None:
    locate(context.seeds, seeds_of(query))
    follow_rare_seeds(context, query, HITS_PER_SEED[0])


@inline
def _search(context: Context, fragment: Fragment) -> None:
    first, second = fragment.first, fragment.second
    if second.read != NONE and context.rules.pairing and not (first.is_long or second.is_long):
        search_pair(context, first, second)
        return
    for mate in range(1 if second.read == NONE else 2):
        query = second if mate else first
        if query.is_long:
            search_long(context, query)
        else:
            search_read(context, query)
