"""Finds a long deletion that a short read does not really span.

A deletion is *loose* if the bases on one side of it lie wholly in a tandem repeat. A repeat that the sample
has lengthened explains them as well, and callers would report a deletion that no read shows from flank to
flank. Such a read is aligned again, in a band that has no room for the deletion.
"""

from index.bases import base_mask, word_at
from index.genome import Genome, is_plain_interval
from mapper.align.band import LANES
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.data.alignments import NONE
from mapper.mapping.common.state import Context, Path
from mapper.model.constants import HOLDING_WORDS, MIN_LOOSE_DELETION, REPEAT_REACH, REPEAT_WORD
from seedmap_runtime.jit import inline, routine


@routine
def band_without_loose_deletion(context: Context) -> int:
    """The first of LANES diagonals on which to align `scratch.path` again, or NONE if it may stay."""
    path = context.scratch.path
    row, position, deleted = _only_long_deletion(path)
    if deleted == 0:
        return NONE
    is_left_loose = _lies_in_repeat(context.genome, path.start, position, deleted + REPEAT_REACH)
    is_right_loose = _lies_in_repeat(context.genome, position + deleted, path.end, deleted + REPEAT_REACH)
    if is_left_loose and not (is_right_loose and path.read_end - row < row - path.read_start):
        return position + deleted - row - (MIN_LOOSE_DELETION - 1)
    return position - row + MIN_LOOSE_DELETION - LANES if is_right_loose else NONE


@inline
def _only_long_deletion(path: Path) -> tuple[int, int, int]:
    """Its row, position and length. The length is 0 unless it is the path's one long gap."""
    row, position, found, count = path.read_start, path.start, (0, 0, 0), 0
    for number in range(path.cigar_length):
        kind, length = kind_of(path.cigar[number]), length_of(path.cigar[number])
        if kind != MATCH and length >= MIN_LOOSE_DELETION:
            found, count = (row, position, length * int(kind == DELETION and count == 0)), count + 1
        row, position = row + length * int(kind != DELETION), position + length * int(kind != INSERTION)
    return found


@routine
def _lies_in_repeat(genome: Genome, start: int, end: int, reach: int) -> bool:
    """Whether nearly every word of an interval occurs again within `reach` bases."""
    if not is_plain_interval(genome, start - reach, end + reach):
        return False
    size, unique = min(REPEAT_WORD, end - start), 0
    needed = min(HOLDING_WORDS, (end - start - size) // 2 + 1)
    for at in range(start, end - size + 1):
        word, copies = word_at(genome.packed, at), 0
        for other in range(at - reach, at + reach + 1):
            copies += int((word ^ word_at(genome.packed, other)) & base_mask(size) == 0)
        unique += int(copies == 1)
        if unique == needed:
            return False
    return True
