"""What MAPQ makes of a long read's scores."""

from index.jit import inline
from mapper.stages.complexity import has_complex_stretch
from mapper.stages.state import Context, Query

LONG_TEMPER = 0.25  # a long read's errors come in runs, and its alignments are pieced together


@inline
def long_mapq_scale(context: Context, query: Query) -> float:
    """The share of a lead over a suboptimal hit that is believed."""
    return LONG_TEMPER


@inline
def long_evidence(query: Query, number: int) -> int:
    """A candidate's score against a foreign origin; -1 if it is all simple repeat."""
    candidate = query.candidates[number]
    if not has_complex_stretch(query.profile, candidate.start, candidate.end):
        return -1
    return min(candidate.score, query.chains.rows[candidate.chain].evidence)
