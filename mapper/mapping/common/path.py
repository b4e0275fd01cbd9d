"""Prepares the final alignment of a candidate, which is made on the genome's forward strand."""

from index.bases import copy_reversed
from mapper.mapping.common.lifts import source_contig
from mapper.mapping.common.state import Candidate, Context, Query, scores_for
from seedmap_runtime.jit import routine
from seedmap_runtime.jit.scalars import copy


@routine
def begin_path(context: Context, query: Query, candidate: Candidate) -> None:
    """Puts the read on the forward strand in `scratch.bases`, and sets the contig and clips of the path."""
    profile, scratch, path = query.profile, context.scratch, context.scratch.path
    reverse = candidate.diagonal < 0
    if reverse:
        copy_reversed(profile.bases[: profile.length], scratch.bases, True)
        copy_reversed(profile.quality_indices[: profile.length], scratch.quality_indices, False)
    else:
        copy(scratch.bases, 0, profile.bases[: profile.length])
        copy(scratch.quality_indices, 0, profile.quality_indices[: profile.length])
    # A piece pays for a clip only at an end that is also the end of its read.
    clip = scores_for(context, query).clip
    first, last = clip * int(query.offset == 0), clip * int(query.reaches_end)
    path.start_clip, path.end_clip = (last, first) if reverse else (first, last)
    path.read, path.contig = query.read, source_contig(context, candidate)
