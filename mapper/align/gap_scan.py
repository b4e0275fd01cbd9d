"""Tells on which diagonals a gap could beat an ungapped extension, at about a tenth of the cost of aligning.

Each lane is a diagonal. It is entered from the main diagonal by one gap, or from the main diagonal's best
point so far by two, and is never left. So no lane depends on another, as it does in a band. The scan finds
every better alignment with one gap. It misses one with more only if no stretch pays for two gaps by itself.
"""

import numpy as np

from index.bases import COMPLEMENTS
from mapper.align.band import IMPOSSIBLE, LANES
from mapper.model.scoring import Scores, gap_cost
from seedmap_runtime.jit import Bundle, Bytes, Int16s, routine
from seedmap_runtime.jit.layouts import Counter
from seedmap_runtime.jit.vectors import load, load_as, mask_bits, ramp, splat, vmax, vmin, where

MAX_SCAN_ROWS = 512
_LEAD = MAX_SCAN_ROWS + 2 * LANES  # rows before the first, which no insertion can come from


class GapScan(Bundle):
    """The rows of one extension, outward from where it starts, and its best ungapped result."""

    bases: Int16s  # (MAX_SCAN_ROWS,)
    matches: Int16s
    mismatches: Int16s
    entries: Int16s  # (_LEAD + MAX_SCAN_ROWS + LANES,) the score from which a gap before each row starts
    rows: Counter = 0
    reaches_end: Counter = 0  # whether the last row is the read's last base
    score: Counter = 0  # with the cost of any clip
    length: Counter = 0  # the read bases that this takes in

    @classmethod
    def allocate(cls) -> "GapScan":
        bases, matches, mismatches = np.zeros((3, MAX_SCAN_ROWS), np.int16)
        return cls(bases, matches, mismatches, np.full(_LEAD + MAX_SCAN_ROWS + LANES, IMPOSSIBLE, np.int16))


@routine
def walk_diagonal(
    scan: GapScan,
    scores: Scores,
    bases: Bytes,
    quality_indices: Bytes,
    target: Bytes,
    backward: bool,
    drop: int,
) -> None:
    """Fills `scan` from the read's start onward or, if `backward`, from its reverse complement.

    bases, quality_indices: (n,) MAX_SCAN_ROWS at most. target: (n,) of A, C, G and T.
    The rows end LANES after the score has fallen `drop` below its peak, which leaves room for a gap to pay.
    """
    rows, gap = len(bases), gap_cost(scores, 1)
    row = score = peak = length = 0
    while row < rows:
        at = len(bases) - 1 - row if backward else row
        base = COMPLEMENTS[bases[at]] if backward else bases[at]
        match, mismatch = scores.match[quality_indices[at]], scores.mismatch[quality_indices[at]]
        scan.bases[row], scan.matches[row], scan.mismatches[row] = base, match, mismatch
        scan.entries[_LEAD + row] = max(score, peak - gap)
        score += mismatch + (match - mismatch) * int(base == target[row])
        row += 1
        length, peak = row if score > peak else length, max(score, peak)
        rows = min(rows, row + LANES) if score < peak - drop else rows
    scan.rows, scan.reaches_end = rows, rows == len(bases)
    is_whole = rows == len(bases) and score >= peak - scores.clip
    scan.score, scan.length = (score, rows) if is_whole else (peak - scores.clip, length)


@routine
def better_lanes(scan: GapScan, scores: Scores, target: Bytes, first_shift: int) -> int:
    """A bit for each of LANES diagonals on which an alignment could score more than `scan.score`.

    first_shift: lane 0's diagonal less the main one, which is negative after an insertion.
    target: (rows + LANES,) of A, C, G and T, from the base that faces the first row in lane 0.
    """
    shifts = ramp(scan.entries) + first_shift
    lengths = vmax(vmax(shifts, splat(shifts, 0) - shifts), 1)
    costs = vmin(
        lengths * scores.gap_extend + scores.gap_open, lengths * scores.long_extend + scores.long_open
    )
    inserted_from = scan.entries[_LEAD + min(max(first_shift, LANES - _LEAD), 0) :]
    cells = best = splat(shifts, IMPOSSIBLE)
    for row in range(scan.rows):
        entries = where(shifts < 0, load(inserted_from, row), scan.entries[_LEAD + row])
        same = load_as(shifts, target, row) == scan.bases[row]
        cells = vmax(cells, entries - costs) + where(
            same, splat(shifts, scan.matches[row]), scan.mismatches[row]
        )
        best = vmax(best, cells)
    best = best - scores.clip
    return mask_bits((vmax(best, cells) if scan.reaches_end else best) > scan.score)
