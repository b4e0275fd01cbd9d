"""The kernel that runs the stages over a batch of reads.

Four fragments are in flight, each a step behind the last. What one step asks of memory has arrived by the
time the next step needs it, and a fragment's data stays in the processor's cache from start to finish.
"""

import numpy as np

from index.jit import Bundle, inline, kernel, routine
from index.jit.vectors import VECTOR_BYTES
from mapper.align.band import LANES
from mapper.align.semiglobal import Band, aligned_scores
from mapper.alignments import NONE, Alignments
from mapper.reads import FIRST, Reads
from mapper.settings import MAX_INSERT
from mapper.stages.anchors import follow_rare_seeds
from mapper.stages.queries import load_query
from mapper.stages.report import report
from mapper.stages.rescue import STRIDE
from mapper.stages.search import CONFIDENCE, HITS_PER_SEED, search_pair, search_single
from mapper.stages.seeding import ask_for_buckets, ask_for_entries, locate, seeds_of
from mapper.stages.state import MAX_CANDIDATES, MAX_PARTS, Context, Fragment, Query, Scratch


class Workspace(Bundle):
    """One thread's memory, for reads of up to `capacity` bases."""

    capacity: int
    scratch: Scratch
    piece: Query
    loading: Fragment
    locating: Fragment
    anchoring: Fragment
    aligning: Fragment

    @classmethod
    def allocate(cls, capacity: int, band: int) -> "Workspace":
        width = (2 * band // LANES + 4) * LANES  # both margins, and the diagonals that extension can span
        diagonals = 2 * MAX_INSERT + capacity + 2 * STRIDE
        letters, grades = np.zeros((2, capacity + 2 * VECTOR_BYTES), np.uint8)
        scratch = Scratch(
            band=Band.allocate(capacity, width),
            window=np.zeros(capacity + width + 2 * VECTOR_BYTES, np.uint8),
            letters=letters,
            grades=grades,
            words=np.zeros((diagonals + capacity) // 32, np.int64),
            read_words=np.zeros(capacity, np.int16),
            votes=aligned_scores(diagonals),
            order=np.zeros(MAX_CANDIDATES + capacity, np.int64),
            pieces=np.zeros(2 * MAX_PARTS + 4, np.int64),
        )
        fragments = (Fragment(Query.allocate(capacity), Query.allocate(capacity)) for _ in range(4))
        return cls(capacity, scratch, Query.allocate(capacity), *fragments)


@kernel
def map_batch(context: Context, work: Workspace, reads: Reads, start: int, end: int, out: Alignments) -> None:
    """Places the fragments whose first reads are `start` to `end`."""
    loading, locating, anchoring, aligning = work.loading, work.locating, work.anchoring, work.aligning
    locating.first.read = anchoring.first.read = aligning.first.read = NONE
    idle = 0
    while idle < 3:
        if start < end:
            start += _load(context, loading, reads, start)
        else:
            loading.first.read, idle = NONE, idle + 1
        if locating.first.read != NONE:
            ask_for_entries(context.seeds, seeds_of(locating.first))
            ask_for_entries(context.seeds, seeds_of(locating.second))
        if anchoring.first.read != NONE:
            _anchor(context, anchoring.first)
            _anchor(context, anchoring.second)
        if aligning.first.read != NONE:
            _search(context, aligning)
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
        ask_for_buckets(context.seeds, query, context.seeds.pattern.span)
    return count


@routine
def _anchor(context: Context, query: Query) -> None:
    locate(context.seeds, seeds_of(query))
    follow_rare_seeds(context, query, HITS_PER_SEED[0])


@inline
def _search(context: Context, fragment: Fragment) -> None:
    if fragment.second.read != NONE and context.rules.pairing:
        search_pair(context, fragment.first, fragment.second)
        return
    search_single(context, fragment.first, len(CONFIDENCE))
    if fragment.second.read != NONE:
        search_single(context, fragment.second, len(CONFIDENCE))
