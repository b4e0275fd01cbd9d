"""How often a primary alignment scores less than the best one in its window, under the same model.

The window is the read's span on the genome, clipped bases included, and the band's width on each side. The
optimum is found over every diagonal of it, with no shortcut. Equivalent places of an insertion count as one
alignment, since records always show the leftmost. A read may have been aligned with any of the model's three
score tables for short reads, so its shortfall is the least of the three.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from index.bases import NO_BASE, complement, is_plain
from index.genome import Genome, fetch
from index.seeds import GenomeIndex
from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.align.semiglobal import Band, fill, width_for
from mapper.data.alignments import NONE, SUPPLEMENTARY, Alignment, Alignments
from mapper.data.reads import Read, Reads
from mapper.io.input.files import ReadSource
from mapper.mapping.common.queries import has_real_qualities
from mapper.mapping.common.state import Context
from mapper.mapping.engine import Engine
from mapper.model.constants import MAX_SHORT_READ
from mapper.model.scoring import MISSING_QUALITY, PHRED, UNKNOWN_BASE, Scores, gap_cost
from mapper.model.settings import Settings
from seedmap_runtime.jit import Bundle, Bytes, Counter, UInt32s, kernel, routine

MARGIN = Settings().band
# A gap beside an SNV is drawn in one place whatever the qualities, which can cost up to half a mismatch.
QUALITY_NOISE = 15 * PHRED
WIDEST = 4 * MAX_SHORT_READ


class Audit(Bundle):
    band: Band
    bases: Bytes
    quality_indices: Bytes
    window: Bytes
    alignments: Counter = 0
    short: Counter = 0
    far_short: Counter = 0  # by more than QUALITY_NOISE


def compare(index: GenomeIndex, paths: Sequence[Path]) -> dict[str, str]:
    engine = Engine(index, Settings())
    audit, model = (
        Audit(Band.allocate(MAX_SHORT_READ, WIDEST), *np.zeros((3, 2 * WIDEST), np.uint8)),
        engine.prior,
    )
    with ReadSource(paths) as source:
        for reads in source:
            model = model if model.learned else engine.map(reads, model, teach=True)[1]
            audit_chunk(engine.prepare(reads, model)[0], reads, engine.place(reads, model), audit)
    return {
        "checked": str(audit.alignments),
        "short of the optimum": str(audit.short),
        "by over half a mismatch": str(audit.far_short),
    }


@kernel
def audit_chunk(context: Context, reads: Reads, placed: Alignments, audit: Audit) -> None:
    """Split reads are left out: their parts are aligned as pieces."""
    for number in range(len(reads.rows)):
        read, primary = reads.rows[number], placed.primaries[number]
        if primary == NONE or read.length > MAX_SHORT_READ:
            continue
        row = placed.rows[primary]
        if row.next != NONE and placed.rows[row.next].role == SUPPLEMENTARY:
            continue
        _load(reads, read, row.reverse, audit)
        cigar, least = placed.cigars[row.cigar_start :][: row.cigar_length], 1 << 30
        for scores in (context.short_scores, context.clustered_scores, context.diverged_scores):
            if least > 0:
                least = min(least, _shortfall(context.genome, scores, read, row, cigar, audit))
        audit.alignments += 1
        audit.short += int(least > 0)
        audit.far_short += int(least > QUALITY_NOISE)


@routine
def _shortfall(
    genome: Genome, scores: Scores, read: Read, row: Alignment, cigar: UInt32s, audit: Audit
) -> int:
    before = read.length - row.query_end if row.reverse else row.query_start
    start = genome.starts[row.contig] + row.start
    window = fetch(genome, row.contig, start, start + row.end - row.start, False, audit.window)
    clips = int(row.query_start > 0) + int(row.query_end < read.length)
    score = _rescore(scores, cigar, audit.bases[before:], audit.quality_indices[before:], window)
    return _optimum(genome, scores, read, row, start - before, audit) - score + clips * scores.clip


@routine
def _load(reads: Reads, read: Read, reverse: bool, audit: Audit) -> None:
    bases, use_qualities = reads.bases[read.start :][: read.length], has_real_qualities(reads, read)
    for at in range(read.length):
        source = read.length - 1 - at if reverse else at
        audit.bases[at] = complement(bases[source]) if reverse else bases[source]
        quality_index = reads.qualities[read.start + source] if use_qualities else MISSING_QUALITY
        audit.quality_indices[at] = quality_index if is_plain(bases[source]) else UNKNOWN_BASE


@routine
def _rescore(scores: Scores, cigar: UInt32s, bases: Bytes, quality_indices: Bytes, window: Bytes) -> int:
    score = row = column = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            for at in range(length):
                score += pair_score(scores, bases[row + at], quality_indices[row + at], window[column + at])
        else:
            score -= gap_cost(scores, length)
        if kind == INSERTION and kind_of(cigar[number + 1]) == MATCH:
            room = window[column:][: length_of(cigar[number + 1]) - 1]
            score += _best_slide(scores, bases[row:], quality_indices[row:], length, room)
        row, column = row + length * int(kind != DELETION), column + length * int(kind != INSERTION)
    return score


@routine
def _best_slide(scores: Scores, bases: Bytes, quality_indices: Bytes, length: int, window: Bytes) -> int:
    """What an insertion would gain at its best equivalent place, where it takes in the poorest bases."""
    gain = best = 0
    for at in range(len(window)):
        if bases[at] != bases[at + length]:
            break
        gain += pair_score(scores, bases[at], quality_indices[at], window[at])
        gain -= pair_score(scores, bases[at], quality_indices[at + length], window[at])
        best = max(best, gain)
    return best


@routine
def _optimum(genome: Genome, scores: Scores, read: Read, row: Alignment, start: int, audit: Audit) -> int:
    """`start` is where the read would start without its clip."""
    band, length = audit.band, read.length
    size = row.end - row.start + length - (row.query_end - row.query_start) + 2 * MARGIN
    band.width, band.start_clip, band.end_clip = width_for(size + length), scores.clip, scores.clip
    origin = start - MARGIN - length
    target = fetch(genome, row.contig, origin, origin + length + band.width, False, audit.window)
    for at in range(len(target)):
        if not length <= at < length + size:
            target[at] = NO_BASE
    fill(band, scores, audit.bases[:length], audit.quality_indices[:length], target)
    return band.score
