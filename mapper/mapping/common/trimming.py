"""Takes bases off an end of an alignment."""

from index.genome import fetch
from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of, reverse_operations
from mapper.mapping.common.state import Context
from mapper.model.constants import MAX_PRICED_GAP, SINGLE_GAP
from mapper.model.scoring import Scores, gap_cost
from seedmap_runtime.jit import UInt32s, inline, routine

# Judged. Fewer aligned bases beyond a long gap may match by chance, or be a false anchor alone.
MIN_GAP_FLANK = 24


@routine
def trim_path(context: Context, scores: Scores, count: int, at_start: bool) -> None:
    """Takes `count` reference bases off one end of the path, and any gap that would then hang there."""
    path, rows, columns = context.scratch.path, 0, 0
    if at_start:
        reverse_operations(path.cigar[: path.cigar_length])
    count = _with_hanging_gaps(path.cigar[: path.cigar_length], count)
    while True:
        last = path.cigar_length - 1
        kind, length = kind_of(path.cigar[last]), length_of(path.cigar[last])
        taken = min(length - int(last == 0), count - columns) if kind == MATCH else length
        if taken <= 0:
            break
        if kind == MATCH:
            path.score -= _end_score(context, scores, rows, columns, taken, at_start)
        else:
            path.score += gap_cost(scores, min(length, MAX_PRICED_GAP))
        path.cigar[last] -= taken << 4
        path.cigar_length -= int(taken == length)
        rows, columns = rows + taken * int(kind != DELETION), columns + taken * int(kind != INSERTION)
    if at_start:
        reverse_operations(path.cigar[: path.cigar_length])
        path.read_start, path.start = path.read_start + rows, path.start + columns
    else:
        path.read_end, path.end = path.read_end - rows, path.end - columns


@inline
def _with_hanging_gaps(cigar: UInt32s, count: int) -> int:
    """Raises a count of reference bases at the CIGAR's end, so that no long gap is left near that end."""
    columns = 0
    for number in range(len(cigar) - 1, 0, -1):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if columns >= count + MIN_GAP_FLANK:
            break
        columns += length * int(kind != INSERTION)
        count = max(count, columns) if kind != MATCH and length >= SINGLE_GAP else count
    return count


@inline
def _end_score(context: Context, scores: Scores, rows: int, columns: int, length: int, at_start: bool) -> int:
    """Of `length` aligned bases that lie so many rows and columns in from one end of the path."""
    scratch, path, score = context.scratch, context.scratch.path, 0
    row = path.read_start + rows if at_start else path.read_end - rows - length
    start = path.start + columns if at_start else path.end - columns - length
    target = fetch(context.genome, path.contig, start, start + length, False, scratch.window)
    for at in range(length):
        score += pair_score(scores, scratch.bases[row + at], scratch.quality_indices[row + at], target[at])
    return score
