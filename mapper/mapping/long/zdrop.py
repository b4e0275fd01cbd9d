"""The Z-drop test, which ends a long read's alignment at a patch that does not match."""

from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.data.alignments import NONE
from mapper.mapping.common.state import Context
from mapper.model.constants import DIAGONAL_JUMP, Z_DROP_SCALE
from mapper.model.scoring import GOOD_MATCH, gap_cost
from seedmap_runtime.jit import Bytes, routine


@routine
def rows_before_drop(
    context: Context, bases: Bytes, quality_indices: Bytes, target: Bytes, shift: int
) -> int:
    """The rows of the band's path up to its peak, if its score then falls too far. Else NONE.

    The lenient scores are used, since errors come in runs. Long gaps are free as far as they make up
    `shift`, the target's bases less the read's, which the anchors on both sides show.
    bases, quality_indices, target: what the band was aligned with.
    """
    band, scores, limit = (
        context.scratch.band,
        context.lenient_scores,
        Z_DROP_SCALE * context.long_scores.x_drop,
    )
    if context.settings.end_to_end or band.read_end * GOOD_MATCH - band.score <= limit:
        return NONE
    free_kind, free = DELETION if shift > 0 else INSERTION, abs(shift)
    row, column, score, peak, peak_rows = band.read_start, band.target_start, 0, 0, 1
    for number in range(band.cigar_length):
        kind, length = kind_of(band.cigar[number]), length_of(band.cigar[number])
        if kind != MATCH:
            waived = min(length, free) if kind == free_kind and length > DIAGONAL_JUMP else 0
            score -= gap_cost(scores, length - waived) if length > waived else 0
            free -= waived
        for step in range(length if kind == MATCH else 0):
            if score < peak - limit:
                return peak_rows
            score += pair_score(scores, bases[row + step], quality_indices[row + step], target[column + step])
            if score > peak:
                peak, peak_rows = score, row + step + 1
        row, column = row + length * int(kind != DELETION), column + length * int(kind != INSERTION)
    return NONE
