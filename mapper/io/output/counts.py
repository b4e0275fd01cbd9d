"""Counts the reads that are mapped, paired and split, for a run's summary."""

import threading
from collections import defaultdict

from mapper.data.alignments import NONE, SUPPLEMENTARY, Alignments
from mapper.data.reads import SINGLE, Reads
from seedmap_runtime.jit import Bundle, Counter, kernel


class Counts(Bundle):
    reads: Counter = 0
    mapped: Counter = 0
    paired: Counter = 0
    proper: Counter = 0
    split: Counter = 0


class ReadCounter:
    """Thread-safe: each thread has counts of its own."""

    def __init__(self) -> None:
        count_reads.load()
        self._by_thread: defaultdict[int, Counts] = defaultdict(Counts)

    def add(self, reads: Reads, alignments: Alignments) -> None:
        count_reads(reads, alignments, self._by_thread[threading.get_ident()])

    def totals(self) -> dict[str, int]:
        return {name: sum(getattr(one, name) for one in self._by_thread.values()) for name in Counts.layout}


@kernel
def count_reads(reads: Reads, alignments: Alignments, counts: Counts) -> None:
    mapped = paired = proper = split = 0
    for number in range(len(reads.rows)):
        paired += int(reads.rows[number].mate != SINGLE)
        proper += int(alignments.proper[number] != 0)
        if alignments.primaries[number] != NONE:
            second = alignments.rows[alignments.primaries[number]].next
            mapped += 1
            split += int(second != NONE and alignments.rows[second].role == SUPPLEMENTARY)
    counts.reads += len(reads.rows)
    counts.mapped += mapped
    counts.paired += paired
    counts.proper += proper
    counts.split += split
