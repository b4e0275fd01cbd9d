"""Counts the reads that are mapped, paired and split, and those with a tail, for a run's summary."""

import collections
import threading
from dataclasses import field
from typing import Any

import numpy as np

from mapper.data.adapters import MAX_DIMER_INSERT, UNNAMED, Adapters, name_of
from mapper.data.alignments import NONE, OVERLAP_ONLY, POLY_G, SUPPLEMENTARY, Alignments
from mapper.data.reads import SINGLE, Reads
from seedmap_runtime.jit import Bundle, Counter, Int64s, kernel

_CAUSES = 256
_SUMMED = ("reads", "mapped", "paired", "proper", "split", "adapter_dimers")


class Counts(Bundle):
    reads: Counter = 0
    mapped: Counter = 0
    paired: Counter = 0
    proper: Counter = 0
    split: Counter = 0
    adapter_dimers: Counter = 0
    causes: Int64s = field(default_factory=lambda: np.zeros(_CAUSES, np.int64))  # reads, by `Trim.cause`


class ReadCounter:
    """Thread-safe: each thread has counts of its own, for each table of adapters."""

    def __init__(self) -> None:
        count_reads.load()
        self._counts: collections.defaultdict[tuple[int, bytes, bytes], Counts] = collections.defaultdict(
            Counts
        )
        self._tables: dict[tuple[bytes, bytes], Adapters] = {}

    def add(self, reads: Reads, alignments: Alignments) -> None:
        key = alignments.adapters.bases.tobytes(), alignments.adapters.lengths.tobytes()
        self._tables[key] = alignments.adapters
        count_reads(reads, alignments, self._counts[threading.get_ident(), *key])

    def totals(self) -> dict[str, Any]:
        """The fields of a `Summary`."""
        totals = {name: sum(getattr(one, name) for one in self._counts.values()) for name in _SUMMED}
        adapters = collections.Counter[str]()
        for (_, bases, lengths), counts in self._counts.items():
            texts = [UNNAMED, *self._tables[bases, lengths].texts()]
            for text, count in zip(texts, counts.causes[OVERLAP_ONLY:].tolist()):
                adapters[name_of(text)] += count
        poly_g = sum(int(counts.causes[POLY_G]) for counts in self._counts.values())
        return totals | {"adapters": dict(sorted((+adapters).items())), "poly_g": poly_g}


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
        trim = alignments.trims[number]
        if trim.cause:
            counts.causes[trim.cause] += 1
            is_empty = reads.rows[number].length - trim.tail <= MAX_DIMER_INSERT
            counts.adapter_dimers += int(trim.cause != POLY_G and is_empty and trim.head == 0)
    counts.reads += len(reads.rows)
    counts.mapped += mapped
    counts.paired += paired
    counts.proper += proper
    counts.split += split
