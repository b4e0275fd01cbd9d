"""Clips the bases that hang into an assembly gap. They match nothing, though they cost nothing either."""

from index.bases import BASE_N
from index.genome import fetch, is_plain_interval
from mapper.mapping.common.state import Context
from mapper.mapping.common.trimming import trim_path
from mapper.model.constants import MIN_ASSEMBLY_GAP, MIN_HOLD
from mapper.model.scoring import Scores
from seedmap_runtime.jit import inline, routine


@inline
def clip_assembly_gaps(context: Context, scores: Scores) -> None:
    """Clips the bases at both ends of `scratch.path` that face a run of N."""
    path = context.scratch.path
    if context.settings.end_to_end or is_plain_interval(context.genome, path.start, path.end):
        return
    for at_start in (True, False):
        hanging = _hanging_bases(context, at_start)
        if hanging:
            trim_path(context, scores, hanging, at_start)


@routine
def _hanging_bases(context: Context, at_start: bool) -> int:
    """The reference bases at one end of the path that are in a run of N, or too few beyond one to hold it."""
    path, margin = context.scratch.path, MIN_ASSEMBLY_GAP
    window = fetch(
        context.genome,
        path.contig,
        path.start - margin,
        path.end + margin,
        not at_start,
        context.scratch.window,
    )
    hanging = run = held = 0
    for at in range(len(window) - margin):
        run = run + 1 if window[at] == BASE_N else 0
        held += int(run == 0 and at >= margin)
        if run >= MIN_ASSEMBLY_GAP:
            hanging, held = max(at + 1 - margin, 0), 0
        elif held == MIN_HOLD:
            break
    return hanging
