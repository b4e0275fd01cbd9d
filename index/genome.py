"""The reference's bases, as kernels see them.

Contigs lie end to end in one coordinate space. A *position* is a coordinate in it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from index.bases import NO_BASE, WORD_BASES, complement, reverse_complement, unpack_word, word_at
from index.panel import NO_PANEL, Panel
from seedmap_runtime.jit import Bundle, Bytes, Int64, Int64s, Row, Table, inline, routine

# Unused bases before the first contig and after the last, so that whole words and vectors can be read.
PADDING = 1024
MAX_BASES = 20_000_000_000  # the seeds of more would not be countable in 32 bits
BLOCK_BITS = 14  # `Genome.irregular` has a byte for each 16 kb: a round figure that keeps it in the cache


class Ambiguous(Row):
    """A run of one base other than A, C, G and T. It may span contigs."""

    start: Int64
    end: Int64
    base: Int64


AmbiguousRuns = Annotated[Table, Ambiguous]


class Genome(Bundle):
    packed: Int64s  # (words,) from position 0 to PADDING past the end; ambiguous runs hold random bases
    starts: Int64s  # (contigs + 1,) the first is PADDING, the last is where the last contig ends
    ambiguous: AmbiguousRuns  # sorted, without overlaps
    irregular: Bytes  # (blocks,) whether a block touches an ambiguous run or a contig's end
    circular: Bytes  # (contigs,) whether `fetch` reads on around it; empty if none is

    @classmethod
    def of(cls, packed: Int64s, starts: Int64s, ambiguous: AmbiguousRuns) -> "Genome":
        blocks = (int(starts[-1]) + PADDING >> BLOCK_BITS) + 1
        opened = np.concatenate([ambiguous["start"], starts - 1]) >> BLOCK_BITS
        closed = (np.concatenate([ambiguous["end"], starts]) >> BLOCK_BITS) + 1
        change = np.bincount(opened, minlength=blocks + 1) - np.bincount(closed, minlength=blocks + 1)
        return cls(
            packed,
            starts,
            ambiguous,
            (np.cumsum(change[:blocks]) > 0).astype(np.uint8),
            np.zeros(0, np.uint8),
        )


class Reference(NamedTuple):
    """The contents of a FASTA file, from which seeds are built."""

    names: list[str]
    md5s: Bytes  # (contigs * 16,) each as in SAM's M5
    genome: Genome  # its `packed` also holds the panel's stretches
    panel: Panel = NO_PANEL
    circular: Bytes | None = None  # (contigs,) whether its title says so; None if the index does not tell

    @property
    def lengths(self) -> Int64s:
        return np.diff(self.genome.starts)

    def for_mapping(self, circular: Bytes | None) -> Genome:
        """The genome with these circular contigs, and with the panel's stretches as one more contig."""
        genome = self.genome
        if len(self.panel.stretches):
            starts = np.append(genome.starts, self.panel.stretches["start"][-1])
            genome = Genome.of(genome.packed, starts, genome.ambiguous)
        return genome if circular is None else genome.replace(circular=circular)


@inline
def genome_end(genome: Genome) -> int:
    return genome.starts[len(genome.starts) - 1]


@inline
def circumference(genome: Genome, contig: int) -> int:
    """The length of a circular contig, and 0 for any other."""
    if contig < len(genome.circular) and genome.circular[contig]:
        return genome.starts[contig + 1] - genome.starts[contig]
    return 0


@routine
def contig_of(genome: Genome, position: int) -> int:
    """The contig that holds `position`, or the nearest one."""
    low, count = 0, len(genome.starts) - 1
    while count > 1:
        half = count >> 1
        low += half if genome.starts[low + half] <= position else 0
        count -= half
    return low


@routine
def first_run_past(genome: Genome, position: int) -> int:
    """The first ambiguous run that ends after `position`, or the number of runs."""
    low, high = 0, len(genome.ambiguous)
    while low < high:
        middle = (low + high) >> 1
        if genome.ambiguous[middle].end > position:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _is_regular(genome: Genome, start: int, end: int) -> bool:
    """A shortcut for `is_plain_interval`, by blocks. True is certain; False needs the exact test."""
    if start < PADDING or end > genome_end(genome) or end - start > 1 << BLOCK_BITS:
        return False
    return genome.irregular[start >> BLOCK_BITS] | genome.irregular[end >> BLOCK_BITS] == 0


@inline
def is_plain_interval(genome: Genome, start: int, end: int) -> bool:
    """Whether the interval lies within one contig and holds only A, C, G and T."""
    return _is_regular(genome, start, end) or _is_plain_interval(genome, start, end)


@routine
def _is_plain_interval(genome: Genome, start: int, end: int) -> bool:
    if start < PADDING or end > genome.starts[contig_of(genome, start) + 1]:
        return False
    run = first_run_past(genome, start)
    return run == len(genome.ambiguous) or genome.ambiguous[run].start >= end


@inline
def fetch(genome: Genome, contig: int, start: int, end: int, backward: bool, bases: Bytes) -> Bytes:
    """The bases of an interval, reverse-complemented if `backward`. Off the contig they are NO_BASE.

    A circular contig goes on for one more turn each way.
    bases: (end - start + 32,) or more; its filled part is returned.
    """
    if circumference(genome, contig):
        return _fetch_around(genome, contig, start, end, backward, bases)
    return _fetch_linear(genome, contig, start, end, backward, bases)


@routine
def _fetch_around(genome: Genome, contig: int, start: int, end: int, backward: bool, bases: Bytes) -> Bytes:
    """Turn by turn, in the order of the output, as each may write beyond its end."""
    first, last, done = genome.starts[contig], genome.starts[contig + 1], 0
    for step in range(-1, 2):
        turn = -step if backward else step
        low = start if turn < 0 else max(start, last if turn else first)
        high = end if turn > 0 else min(end, first if turn else last)
        if low < high:
            shift = turn * (last - first)
            done += len(_fetch_linear(genome, contig, low - shift, high - shift, backward, bases[done:]))
    return bases[:done]


@routine
def _fetch_linear(genome: Genome, contig: int, start: int, end: int, backward: bool, bases: Bytes) -> Bytes:
    low = min(max(start, genome.starts[contig]), end)
    high = max(min(end, genome.starts[contig + 1]), low)
    before = end - high if backward else low - start
    for at in range(before):
        bases[at] = NO_BASE
    for at in range(0, high - low, WORD_BASES):
        if backward:
            word = reverse_complement(word_at(genome.packed, high - at - WORD_BASES))
        else:
            word = word_at(genome.packed, low + at)
        unpack_word(word, bases, before + at)
    for at in range(before + high - low, end - start):
        bases[at] = NO_BASE
    if not _is_regular(genome, low, high):
        _write_ambiguous(genome, low, high, backward, bases[before:])
    return bases[: end - start]


@routine
def _write_ambiguous(genome: Genome, start: int, end: int, backward: bool, bases: Bytes) -> None:
    for number in range(first_run_past(genome, start), len(genome.ambiguous)):
        run = genome.ambiguous[number]
        if run.start >= end:
            break
        for position in range(max(run.start, start), min(run.end, end)):
            if backward:
                bases[end - 1 - position] = complement(run.base)
            else:
                bases[position - start] = run.base
