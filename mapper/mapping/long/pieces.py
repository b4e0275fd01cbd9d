"""Tells what a mapped piece of a long read is, compared with the read's primary alignment."""

from mapper.data.alignments import Alignment
from mapper.mapping.common.state import Context, Query, forward_interval
from mapper.mapping.long.foreign import looks_foreign
from mapper.model.constants import DISTANT_COPY_SHARE, LONGEST_REPEAT, RELATIVE_SHARE
from mapper.model.scoring import GOOD_MATCH
from seedmap_runtime.jit import inline, routine

# A long read's part may repeat its primary, or be no more than a relative of some repeat in the read. A
# distant one is not reported.
PLAIN_PART, FURTHER_COPY, RELATIVE, DISTANT_RELATIVE = range(4)


@routine
def kind_of_part(context: Context, piece: Query, primary: Alignment) -> int:
    if not piece.is_long:
        return PLAIN_PART
    if _is_further_copy(context, piece, primary):
        return FURTHER_COPY
    if _is_distant_copy(piece, primary):
        return DISTANT_RELATIVE
    return RELATIVE if looks_foreign(piece, piece.candidates[piece.chosen]) else PLAIN_PART


@inline
def _is_further_copy(context: Context, piece: Query, primary: Alignment) -> bool:
    """Whether the piece covers most of its primary's reference bases again, as in a concatemer."""
    chosen, origin = piece.candidates[piece.chosen], context.genome.starts[primary.contig]
    start, end = forward_interval(chosen.start_diagonal + chosen.start, chosen.end_diagonal + chosen.end)
    shared = min(end - origin, primary.end) - max(start - origin, primary.start)
    return 2 * shared > primary.end - primary.start and (primary.mapq > 0 or not looks_foreign(piece, chosen))


@inline
def _is_distant_copy(piece: Query, primary: Alignment) -> bool:
    """Whether a short part fits far worse than the rest of its read, as a relative of a repeat does."""
    chosen = piece.candidates[piece.chosen]
    length, share = (
        chosen.end - chosen.start,
        RELATIVE_SHARE if looks_foreign(piece, chosen) else DISTANT_COPY_SHARE,
    )
    return length < LONGEST_REPEAT and chosen.score < share * GOOD_MATCH * score_per_base(primary) * length


@inline
def score_per_base(part: Alignment) -> float:
    return part.score / (part.query_end - part.query_start)
