"""Finds the sections of a long read that lie in an *array*: a long repeat with many copies.

Few seeds there give anchors, so a chain pays nothing for crossing such sections without any.
"""

from mapper.mapping.common.long_state import SECTION_BITS
from mapper.mapping.common.state import Query
from mapper.mapping.long.anchors import has_hits
from mapper.model.constants import MAX_ARRAY_HOLE, MIN_ARRAY, NARROWED_HITS
from seedmap_runtime.jit import inline, routine


@routine
def measure_arrays(query: Query) -> None:
    """Fills `Chains.outside_arrays` from the seeds that have been looked up."""
    outside = query.chains.outside_arrays[: (query.profile.length >> SECTION_BITS) + 2]
    for section in range(len(outside)):
        outside[section] = 1 << SECTION_BITS
    least, start, end = min(MIN_ARRAY, query.profile.length // 2), 0, -MAX_ARRAY_HOLE
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if has_hits(seed) and seed.count > NARROWED_HITS:
            if seed.offset - end >= MAX_ARRAY_HOLE:
                start = end = seed.offset
            unmarked, end = end if end - start >= least else start, seed.offset
            for section in range(
                unmarked >> SECTION_BITS, end >> SECTION_BITS if end - start >= least else 0
            ):
                outside[section] = 0
    total = 0
    for section in range(len(outside)):
        outside[section], total = total, total + outside[section]


@inline
def array_share(query: Query) -> float:
    """Of the read's bases."""
    sections = query.profile.length >> SECTION_BITS
    return 1 - query.chains.outside_arrays[sections] / (sections << SECTION_BITS) if sections else 0.0


@inline
def is_mostly_array(query: Query) -> bool:
    return array_share(query) > 1 / 2
