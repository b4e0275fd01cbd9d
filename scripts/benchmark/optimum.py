"""How often a primary alignment scores less than the best one in its window, under the same model.

The window is the read's span on the genome, clipped bases included, and the band's width on each side. The
optimum is found over every diagonal of it, with no shortcut. Equivalent places of an insertion count as one
alignment, since records always show the leftmost.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from index.bases import NO_LETTER, complement, is_plain
from index.genome import Genome, fetch
from index.jit import Bundle, Bytes, Counter, UInt32s, kernel, routine
from index.seeds import GenomeIndex
from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.align.semiglobal import Band, fill, width_for
from mapper.alignments import NONE, SUPPLEMENTARY, Alignment, Alignments
from mapper.engine import Engine
from mapper.formats.inputs import ReadSource
from mapper.reads import Read, Reads
from mapper.scoring import UNGRADED, UNKNOWN_BASE, Scores, gap_cost
from mapper.settings import Settings
from mapper.stages.queries import is_graded
from mapper.stages.state import LONG_READ

MARGIN = Settings().band
WIDEST = 4 * LONG_READ


class Audit(Bundle):
    band: Band
    letters: Bytes
    grades: Bytes
    window: Bytes
    alignments: Counter = 0
    short: Counter = 0


def compare(index: GenomeIndex, paths: Sequence[Path]) -> dict[str, str]:
    engine = Engine(index, Settings())
    audit, model = Audit(Band.allocate(LONG_READ, WIDEST), *np.zeros((3, 2 * WIDEST), np.uint8)), engine.prior
    with ReadSource(paths) as source:
        for reads in source:
            model = model if model.learned else engine.map(reads, model, teach=True)[1]
            audit_chunk(index.reference.genome, model.short_scores, reads, engine.place(reads, model), audit)
    share = f"{1e4 * audit.short / max(audit.alignments, 1):.2f}"
    return {"checked": str(audit.alignments), "short of the optimum": str(audit.short), "in 10,000": share}


@kernel
def audit_chunk(genome: Genome, scores: Scores, reads: Reads, placed: Alignments, audit: Audit) -> None:
    """Split reads are left out: their parts are aligned as pieces."""
    for number in range(len(reads.rows)):
        read, primary = reads.rows[number], placed.primaries[number]
        if primary == NONE or read.length > LONG_READ:
            continue
        row = placed.rows[primary]
        if row.next != NONE and placed.rows[row.next].role == SUPPLEMENTARY:
            continue
        _load(reads, read, row.reverse, audit)
        before = read.length - row.query_end if row.reverse else row.query_start
        start = genome.starts[row.contig] + row.start
        window = fetch(genome, row.contig, start, start + row.end - row.start, False, audit.window)
        cigar = placed.cigars[row.cigar_start :][: row.cigar_length]
        clips = int(row.query_start > 0) + int(row.query_end < read.length)
        score = _rescore(scores, cigar, audit.letters[before:], audit.grades[before:], window)
        score -= clips * scores.clip
        audit.alignments += 1
        audit.short += int(score < _optimum(genome, scores, read, row, start - before, audit))


@routine
def _load(reads: Reads, read: Read, reverse: bool, audit: Audit) -> None:
    letters, graded = reads.bases[read.start :][: read.length], is_graded(reads, read)
    for at in range(read.length):
        source = read.length - 1 - at if reverse else at
        audit.letters[at] = complement(letters[source]) if reverse else letters[source]
        grade = reads.qualities[read.start + source] if graded else UNGRADED
        audit.grades[at] = grade if is_plain(letters[source]) else UNKNOWN_BASE


@routine
def _rescore(scores: Scores, cigar: UInt32s, letters: Bytes, grades: Bytes, window: Bytes) -> int:
    score = row = column = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            for at in range(length):
                score += pair_score(scores, letters[row + at], grades[row + at], window[column + at])
        else:
            score -= gap_cost(scores, length)
        if kind == INSERTION and kind_of(cigar[number + 1]) == MATCH:
            room = window[column:][: length_of(cigar[number + 1]) - 1]
            score += _best_slide(scores, letters[row:], grades[row:], length, room)
        row, column = row + length * int(kind != DELETION), column + length * int(kind != INSERTION)
    return score


@routine
def _best_slide(scores: Scores, letters: Bytes, grades: Bytes, length: int, window: Bytes) -> int:
    """What an insertion would gain at its best equivalent place, where it takes in the poorest bases."""
    gain = best = 0
    for at in range(len(window)):
        if letters[at] != letters[at + length]:
            break
        gain += pair_score(scores, letters[at], grades[at], window[at])
        gain -= pair_score(scores, letters[at], grades[at + length], window[at])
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
            target[at] = NO_LETTER
    fill(band, scores, audit.letters[:length], audit.grades[:length], target)
    return band.score
