"""Counts the differences and insert sizes of confidently placed reads, for the model to learn from."""

import numpy as np

from index.bases import complement, is_plain
from index.genome import Genome, circumference, fetch
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.data.alignments import NONE, Alignment, Alignments
from mapper.data.reads import FIRST, MAX_QUALITY, MAX_READ_LENGTH, SLACK, Read, Reads, has_real_qualities
from mapper.model.constants import CONFIDENT_MAPQ, MAX_SHORT_READ
from mapper.model.evidence import Evidence, Tally
from mapper.model.inserts import NO_SIZE, pair_size
from mapper.model.scoring import MISSING_QUALITY, QUALITY_INDICES
from mapper.model.settings import Settings
from seedmap_runtime.jit import inline, kernel, routine

TALLIED_BASES = 4096  # of each long read, which is plenty for a rate
# Fitted on a simulated haplotype that is 12% diverged. Long reads are aligned before their known alleles are
# credited, so some must count as divergence, or a cluster of them would be drawn as gaps.
KNOWN_DISCOUNT = 2 / 3
OUTLIER_FACTOR = 3  # times the lower quartile of edits, plus one: it keeps about 99% of a Poisson count


def empty_evidence(reads: int, settings: Settings) -> Evidence:
    """With room for that many reads."""
    short, long = (Tally(*np.zeros((2, QUALITY_INDICES), np.int64)) for _ in range(2))
    sizes, window = np.empty(reads, np.int64), np.empty(TALLIED_BASES + SLACK, np.uint8)
    return Evidence(
        short, long, sizes, window, np.empty(MAX_SHORT_READ + 1, np.int64), settings.ignore_qualities
    )


@kernel
def tally_reads(genome: Genome, reads: Reads, placed: Alignments, stride: int, evidence: Evidence) -> None:
    """Replaces the evidence with every pair's size, and the differences of one read in `stride`."""
    evidence.size_count = 0
    _clear(evidence.short)
    _clear(evidence.long)
    max_edits = _count_short_reads(reads, placed, evidence)
    for number in range(len(reads.rows)):
        read = reads.rows[number]
        if not _is_confident(placed, number):
            continue
        row = placed.rows[placed.primaries[number]]
        if read.mate == FIRST and _is_confident(placed, number + 1):
            size = _whole_size(genome, row, placed.rows[placed.primaries[number + 1]])
            if size != NO_SIZE:
                evidence.sizes[evidence.size_count] = size
                evidence.size_count += 1
        is_sampled = number % stride == 0 and row.edits <= max_edits
        if _is_substantial(genome, read, row) if read.length > MAX_SHORT_READ else is_sampled:
            _tally_alignment(genome, reads, read, placed, row, evidence)
    _discount_known_alleles(evidence.long)


@inline
def _discount_known_alleles(tally: Tally) -> None:
    """A panel's alleles are priced apart. As divergence they would make a paralogue fit too well."""
    total = 1
    for index in range(QUALITY_INDICES):
        total += tally.bases[index]
    for index in range(QUALITY_INDICES):
        known = int(KNOWN_DISCOUNT * tally.known_alleles * tally.bases[index] / total)
        tally.mismatches[index] = max(tally.mismatches[index] - known, 0)


@inline
def _whole_size(genome: Genome, one: Alignment, other: Alignment) -> int:
    """NO_SIZE for a pair whose row may have been cut at the origin of a circular contig."""
    length = circumference(genome, one.contig)
    if length and (min(one.start, other.start) == 0 or max(one.end, other.end) == length):
        return NO_SIZE
    return pair_size(one, other, length)


@inline
def _count_short_reads(reads: Reads, placed: Alignments, evidence: Evidence) -> int:
    """Counts them, and the confident ones. Returns the most edits with which one may teach.

    Where most reads are not confident, many of those that are belong to relatives of the reference's repeats.
    They would teach a divergence that the sample does not have, so the outliers are left out.
    """
    by_edits, count, confident = evidence.reads_by_edits, 0, 0
    for edits in range(len(by_edits)):
        by_edits[edits] = 0
    for number in range(len(reads.rows)):
        if reads.rows[number].length <= MAX_SHORT_READ:
            count += 1
            if _is_confident(placed, number):
                by_edits[min(placed.rows[placed.primaries[number]].edits, MAX_SHORT_READ)] += 1
                confident += 1
    evidence.short_reads, evidence.confident_short_reads = count, confident
    quartile, below = 0, by_edits[0]
    while 4 * below < confident:
        quartile, below = quartile + 1, below + by_edits[quartile + 1]
    return OUTLIER_FACTOR * (quartile + 1) if 2 * confident < count else MAX_READ_LENGTH


@inline
def _clear(tally: Tally) -> None:
    tally.gaps = tally.known_alleles = 0
    for index in range(QUALITY_INDICES):
        tally.bases[index] = tally.mismatches[index] = 0


@inline
def _is_confident(placed: Alignments, number: int) -> bool:
    return placed.primaries[number] != NONE and placed.rows[placed.primaries[number]].mapq >= CONFIDENT_MAPQ


@inline
def _is_substantial(genome: Genome, read: Read, row: Alignment) -> bool:
    """A short part of a long read may be a foreign read's copy of a repeat, and must not teach its errors."""
    shorter = min(read.length, genome.starts[row.contig + 1] - genome.starts[row.contig])
    return row.query_end - row.query_start >= min(shorter // 2, TALLIED_BASES)


@routine
def _tally_alignment(
    genome: Genome, reads: Reads, read: Read, placed: Alignments, row: Alignment, evidence: Evidence
) -> None:
    """Counts bases, mismatches and gaps. Of a long read, only those in the first TALLIED_BASES."""
    tally = evidence.long if read.length > MAX_SHORT_READ else evidence.short
    tally.known_alleles += row.known_alleles * TALLIED_BASES // max(row.end - row.start, TALLIED_BASES)
    use_qualities = has_real_qualities(reads, read) and not evidence.ignore_qualities
    start = genome.starts[row.contig] + row.start
    end = start + min(row.end - row.start, TALLIED_BASES)
    window = fetch(genome, row.contig, start, end, False, evidence.window)
    at, step = (read.start + row.query_end - 1, -1) if row.reverse else (read.start + row.query_start, 1)
    column = 0
    for number in range(row.cigar_start, row.cigar_start + row.cigar_length):
        kind, length = kind_of(placed.cigars[number]), length_of(placed.cigars[number])
        if column >= len(window):
            break
        if kind == MATCH:
            for offset in range(min(length, len(window) - column)):
                base, theirs = reads.bases[at + step * offset], window[column + offset]
                if is_plain(base) and is_plain(theirs):
                    quality = min(reads.qualities[at + step * offset], MAX_QUALITY)
                    index = quality if use_qualities else MISSING_QUALITY
                    tally.bases[index] += 1
                    tally.mismatches[index] += int(theirs != (complement(base) if row.reverse else base))
        tally.gaps += int(kind != MATCH)
        at, column = at + step * length * int(kind != DELETION), column + length * int(kind != INSERTION)
