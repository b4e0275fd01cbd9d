"""Where a candidate lies on the reference, and what its known alleles cost. See `index/panel.py`.

A candidate on a stretch keeps the stretch's coordinates. Its *lifts* are what turns its diagonals into the
reference's, so that it can be paired, and be recognised as the same locus as another. So it is for one that
crosses the origin of a circular contig.
"""

from index.genome import contig_of
from index.panel import NO_STRETCH, Edits, edits_before, edits_of, lift_at, stretch_at
from mapper.mapping.common.state import Candidate, Context, forward_interval
from mapper.model.constants import MIN_LIFTED
from seedmap_runtime.jit import inline, routine


@inline
def position_of(oriented: int) -> int:
    return -1 - oriented if oriented < 0 else oriented


@inline
def locate_candidate(context: Context, candidate: Candidate, position: int) -> None:
    """Sets its contig and stretch from a position that it covers."""
    panel = context.panel
    if position < panel.start or len(panel.stretches) == 1:
        put_on(candidate, contig_of(context.genome, min(position, panel.start - 1)), NO_STRETCH)
    else:
        stretch = stretch_at(panel, position)
        put_on(candidate, panel.stretches[stretch].contig, stretch)


@inline
def put_on(candidate: Candidate, contig: int, stretch: int) -> None:
    candidate.contig, candidate.stretch = contig, stretch
    candidate.lift = candidate.start_lift = candidate.end_lift = 0
    candidate.snvs = candidate.snv_cost = candidate.edits = candidate.edit_cost = candidate.is_inserted = 0


@inline
def source_contig(context: Context, candidate: Candidate) -> int:
    """The contig of `Context.genome` that holds its bases."""
    return candidate.contig if candidate.stretch == NO_STRETCH else len(context.genome.starts) - 2


@inline
def oriented_lift(edits: Edits, oriented: int) -> int:
    return -lift_at(edits, -1 - oriented) if oriented < 0 else lift_at(edits, oriented)


@routine
def lift_candidate(context: Context, candidate: Candidate) -> None:
    """Updates a candidate on a stretch after its alignment has changed.

    The alleles of a stretch travel together, so those that it covers cost as much as the rarest.
    """
    edits = edits_of(context.panel, candidate.stretch)
    first, last = candidate.start_diagonal + candidate.start, candidate.end_diagonal + candidate.end - 1
    candidate.lift = oriented_lift(edits, candidate.diagonal + candidate.anchor)
    candidate.start_lift, candidate.end_lift = oriented_lift(edits, first), oriented_lift(edits, last)
    start, end = forward_interval(first, last + 1)
    count = cost = inserted = 0
    for number in range(edits_before(edits, start, False), len(edits)):
        edit = edits[number]
        if edit.start >= end:
            break
        count, cost = count + 1, max(cost, edit.cost)
        if edit.inserted != edit.deleted or edit.inserted > 1:
            inserted += min(edit.start + edit.inserted, end) - max(edit.start, start)
    candidate.edits, candidate.edit_cost = count, cost
    candidate.is_inserted = inserted > 0 and end - start - inserted < MIN_LIFTED


@routine
def wrap_candidate(candidate: Candidate, start: int, length: int) -> None:
    """On a circular contig, gives each end the lift that brings it back within the contig."""
    low = -start - length if candidate.diagonal < 0 else start
    first, last = candidate.start_diagonal + candidate.start, candidate.end_diagonal + candidate.end - 1
    candidate.start_lift, candidate.end_lift = (
        -((first - low) // length) * length,
        -((last - low) // length) * length,
    )


@inline
def first_base(candidate: Candidate) -> int:
    """The oriented position, on the reference, of its first aligned base."""
    return candidate.start_diagonal + candidate.start + candidate.start_lift
