"""The term of MAPQ that is particular to long reads, besides what `search` sets."""

from mapper.mapping.common.complexity import has_complex_stretch
from mapper.mapping.common.state import Query
from seedmap_runtime.jit import inline


@inline
def long_evidence(query: Query, number: int) -> int:
    """A candidate's score against a foreign origin; -1 if it is all simple repeat."""
    candidate = query.candidates[number]
    if not has_complex_stretch(query.profile, candidate.start, candidate.end):
        return -1
    return min(candidate.score, query.chains.rows[candidate.chain].evidence)
