"""What reads that were placed with confidence show of their sample: differences and insert sizes."""

import numpy as np

from index.bases import complement, is_plain
from index.genome import Genome, fetch
from index.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.alignments import NONE, Alignment, Alignments
from mapper.inserts import NO_SIZE, pair_size
from mapper.reads import FIRST, MAX_QUALITY, SLACK, Read, Reads
from mapper.scoring import GRADES, UNGRADED
from mapper.settings import Settings
from mapper.stages.queries import is_graded
from mapper.stages.state import LONG_READ

CONFIDENT = 20  # MAPQ
WINDOW = 4096  # bases


class Tally(Bundle):
    """Of one class of reads."""

    bases: Int64s  # (GRADES,)
    mismatches: Int64s  # (GRADES,)
    gaps: Counter = 0


class Evidence(Bundle):
    short: Tally
    long: Tally
    sizes: Int64s  # (reads,)
    window: Bytes
    ignore_qualities: bool
    size_count: Counter = 0


def gather(genome: Genome, reads: Reads, placed: Alignments, settings: Settings, stride: int) -> Evidence:
    """Every pair's size, and the differences of one read in `stride`."""
    short, long = (Tally(*np.zeros((2, GRADES), np.int64)) for _ in range(2))
    sizes, window = np.empty(len(reads.rows), np.int64), np.empty(WINDOW + SLACK, np.uint8)
    evidence = Evidence(short, long, sizes, window, settings.ignore_qualities)
    tally_reads(genome, reads, placed, stride, evidence)
    return evidence


@kernel
def tally_reads(genome: Genome, reads: Reads, placed: Alignments, stride: int, evidence: Evidence) -> None:
    for number in range(len(reads.rows)):
        read = reads.rows[number]
        if not _is_confident(placed, number):
            continue
        row = placed.rows[placed.primaries[number]]
        if read.mate == FIRST and _is_confident(placed, number + 1):
            size = pair_size(row, placed.rows[placed.primaries[number + 1]])
            if size != NO_SIZE:
                evidence.sizes[evidence.size_count] = size
                evidence.size_count += 1
        if _is_substantial(genome, read, row) if read.length > LONG_READ else number % stride == 0:
            _tally_alignment(genome, reads, read, placed, row, evidence)


@inline
def _is_confident(placed: Alignments, number: int) -> bool:
    return placed.primaries[number] != NONE and placed.rows[placed.primaries[number]].mapq >= CONFIDENT


@inline
def _is_substantial(genome: Genome, read: Read, row: Alignment) -> bool:
    """A short part of a long read may be a foreign read's copy of a repeat, and must not teach its errors."""
    shorter = min(read.length, genome.starts[row.contig + 1] - genome.starts[row.contig])
    return row.query_end - row.query_start >= min(shorter // 2, WINDOW)


@routine
def _tally_alignment(
    genome: Genome, reads: Reads, read: Read, placed: Alignments, row: Alignment, evidence: Evidence
) -> None:
    """Of a long read, the first WINDOW bases of the genome that it covers."""
    tally = evidence.long if read.length > LONG_READ else evidence.short
    graded = is_graded(reads, read) and not evidence.ignore_qualities
    start = genome.starts[row.contig] + row.start
    end = start + min(row.end - row.start, WINDOW)
    window = fetch(genome, row.contig, start, end, False, evidence.window)
    at, step = (read.start + row.query_end - 1, -1) if row.reverse else (read.start + row.query_start, 1)
    column = 0
    for number in range(row.cigar_start, row.cigar_start + row.cigar_length):
        kind, length = kind_of(placed.cigars[number]), length_of(placed.cigars[number])
        if column >= len(window):
            break
        if kind == MATCH:
            for offset in range(min(length, len(window) - column)):
                letter, theirs = reads.bases[at + step * offset], window[column + offset]
                if is_plain(letter) and is_plain(theirs):
                    grade = min(reads.qualities[at + step * offset], MAX_QUALITY) if graded else UNGRADED
                    tally.bases[grade] += 1
                    tally.mismatches[grade] += int(theirs != (complement(letter) if row.reverse else letter))
        tally.gaps += int(kind != MATCH)
        at, column = at + step * length * int(kind != DELETION), column + length * int(kind != INSERTION)
