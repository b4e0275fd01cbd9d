"""Turns counts into a file's figures: plain numbers, lists and dicts, as docs/report.md lists them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from index.bases import ALPHABET
from mapper.data.adapters import name_of
from mapper.io.bam import layout as bam
from mapper.report.counts import FLAG_VALUES, MAX_CYCLES, Change, Counts
from seedmap_runtime.jit import Int64s, Table

MAX_CONTIGS = 200  # listed at most; a draft assembly can have a million
HIGH_MAPQ = 20

Figures = dict[str, Any]
_FLAGS = np.arange(FLAG_VALUES)


def figures_of(counts: Counts, contigs: Sequence[tuple[str, int]]) -> Figures:
    is_failed = _FLAGS & bam.FAILED_QC != 0
    flagstat = {
        "QC-passed reads": _flagstat(counts.flags * ~is_failed, counts.far_mates[:2]),
        "QC-failed reads": _flagstat(counts.flags * is_failed, counts.far_mates[2:]),
    }
    stated = counts.qualities[: bam.NO_QUALITY]
    halves = np.split(counts.cycles, 2)
    return {
        "summary": _summary(counts, sum(length for _, length in contigs)),
        "flagstat": flagstat,
        "mapq": _histogram(counts.mapqs),
        "insert_sizes": _histogram(counts.inserts),
        "orientations": dict(zip(("inward", "outward", "same_strand"), counts.orientations.tolist())),
        "cycles": {"read_1": _cycles(halves[0]), "read_2": _cycles(halves[1])},
        "qualities": [[at, *row] for at, row in enumerate(stated.tolist()) if row[0]],
        "insertions": _histogram(counts.insertions),
        "deletions": _histogram(counts.deletions),
        "adapters": _adapters(counts.adapters),
        "clipped_adapters": counts.clipped_adapters,
        "contigs": _contigs(counts.contigs, contigs),
        "contigs_left_out": max(len(contigs) - MAX_CONTIGS, 0),
        "realignment": {name: getattr(counts.change, name) for name in Change.layout},
    }


def percent(part: float, whole: float) -> float | None:
    return round(100 * float(part) / float(whole), 4) if whole else None


def quantile(histogram: Sequence[Sequence[int]], share: float) -> int:
    """`histogram` is a list of (value, count), sorted by value."""
    running = np.cumsum([count for _, count in histogram])
    return histogram[int(np.searchsorted(running, share * running[-1]))][0]


def _flagstat(flags: Int64s, far_mates: Int64s) -> dict[str, int]:
    """The counts of `samtools flagstat -O json`, under its names."""

    def count(present: int = 0, absent: int = 0) -> int:
        return int(flags[_FLAGS & (present | absent) == present].sum())

    return {
        "total": count(),
        "primary": count(0, bam.NOT_PRIMARY),
        "secondary": count(bam.SECONDARY_RECORD),
        "supplementary": count(bam.SUPPLEMENTARY_RECORD, bam.SECONDARY_RECORD),
        "duplicates": count(bam.DUPLICATE),
        "primary duplicates": count(bam.DUPLICATE, bam.NOT_PRIMARY),
        "mapped": count(0, bam.UNMAPPED),
        "primary mapped": count(0, bam.NOT_PRIMARY | bam.UNMAPPED),
        "paired in sequencing": count(bam.PAIRED, bam.NOT_PRIMARY),
        "read1": count(bam.PAIRED | bam.FIRST_MATE, bam.NOT_PRIMARY),
        "read2": count(bam.PAIRED | bam.SECOND_MATE, bam.NOT_PRIMARY),
        "properly paired": count(bam.PAIRED | bam.PROPER, bam.NOT_PRIMARY | bam.UNMAPPED),
        "with itself and mate mapped": count(bam.PAIRED, bam.NOT_PRIMARY | bam.UNMAPPED | bam.MATE_UNMAPPED),
        "singletons": count(bam.PAIRED | bam.MATE_UNMAPPED, bam.NOT_PRIMARY | bam.UNMAPPED),
        "with mate mapped to a different chr": int(far_mates.sum()),
        "with mate mapped to a different chr (mapQ >= 5)": int(far_mates[1]),
    }


def _summary(counts: Counts, genome_size: int) -> dict[str, float | None]:
    """The headline figures. A ratio whose denominator is 0 is None."""
    flagstat, inserts = _flagstat(counts.flags, counts.far_mates), _histogram(counts.inserts)
    reads, mapped = flagstat["primary"], flagstat["primary mapped"]
    return {
        "reads": reads,
        "mapped_percent": percent(mapped, reads),
        "proper_percent": percent(flagstat["properly paired"], flagstat["paired in sequencing"]),
        "split_percent": percent(counts.split, reads),
        "duplicate_percent": percent(flagstat["primary duplicates"], reads),
        "confident_percent": percent(counts.mapqs[HIGH_MAPQ:].sum(), mapped),
        "mismatch_percent": percent(counts.qualities["mismatches"].sum(), counts.qualities["compared"].sum()),
        "clipped_percent": percent(counts.clipped, counts.bases),
        "adapter_percent": percent(counts.adapters["reads"].sum(), reads),
        "adapter_dimer_percent": percent(counts.dimers, reads),
        "read_length": round(counts.bases / mapped, 1) if mapped else None,
        "median_insert": quantile(inserts, 0.5) if inserts else None,
        "depth": _depth(counts.contigs["bases"].sum(), genome_size) if genome_size else None,
        "realigned_percent": percent(counts.change.reads, reads),
    }


def _adapters(rows: Table) -> dict[str, int]:
    """Reads by adapter: each known one, then any other that tags name."""
    reads = Counter[str]()
    for word, _, count in rows[rows["forward"] != 0].tolist():
        reads[name_of("".join(ALPHABET[int(digit, 16)] for digit in f"{word:x}"))] += count
    return dict(reads)


def _histogram(counts: Int64s) -> list[list[int]]:
    return [[value, count] for value, count in enumerate(counts.tolist()) if count]


def _cycles(rows: Table) -> dict[str, list[int]]:
    columns = {name: np.cumsum(rows[name][:MAX_CYCLES]) for name in ("bases", "clipped", "compared")}
    columns["mismatches"] = rows["mismatches"]
    return {name: values[: np.count_nonzero(columns["bases"])].tolist() for name, values in columns.items()}


def _contigs(rows: Table, contigs: Sequence[tuple[str, int]]) -> list[dict[str, Any]]:
    """The longest contigs and those with many reads, such as chrM, in the header's order."""
    lengths = np.array([length for _, length in contigs], np.int64)
    has_many_reads = rows["reads"] * MAX_CONTIGS > rows["reads"].sum()
    return [
        {
            "name": contigs[number][0],
            "length": contigs[number][1],
            "reads": int(rows["reads"][number]),
            "depth": _depth(rows["bases"][number], max(contigs[number][1], 1)),
        }
        for number in sorted(np.lexsort((-lengths, ~has_many_reads))[:MAX_CONTIGS].tolist())
    ]


def _depth(bases: int, length: int) -> float:
    return float(f"{bases / length:.6g}")
