"""Each library's duplicates, counted from marked records, and written as Picard's DuplicationMetrics."""

import math
import threading
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from mapper.io.bam.layout import DUPLICATE, FLAG, MATE_UNMAPPED, NOT_PRIMARY, PAIRED, UNMAPPED
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import text_tag
from mapper.io.bam.tags import DT
from mapper.io.header import BamHeader, printable
from mapper.io.kernel_text import word_of
from mapper.postprocess.duplicates.libraries import ReadGroups, libraries_of, library_of
from seedmap_runtime.jit import Int64, Row, Table, kernel
from seedmap_runtime.jit.scalars import read_uint16

Metrics = dict[str, Any]  # one library's, by Picard's names for the columns in lower case

_OPTICAL = word_of("SQ")
_COVERAGES = 100  # rows in Picard's table of what more sequencing would yield
_BISECTIONS = 100  # more than a float has bits


class LibraryCounts(Row):
    """Records. Picard has the same columns, in this order, but counts pairs."""

    unpaired_reads_examined: Int64
    read_pairs_examined: Int64
    secondary_or_supplementary_rds: Int64
    unmapped_reads: Int64
    unpaired_read_duplicates: Int64
    read_pair_duplicates: Int64
    read_pair_optical_duplicates: Int64


COUNTS = LibraryCounts.dtype.names or ()
COLUMNS = (*COUNTS, "percent_duplication", "estimated_library_size")


class MetricsCounter:
    """Threads may add well-formed records at once."""

    def __init__(self, header: BamHeader) -> None:
        self._names, self._groups = libraries_of(header)
        self._totals, self._lock = np.zeros((len(self._names), len(COUNTS)), np.int64), threading.Lock()

    def add(self, records: Records) -> None:
        counts = LibraryCounts.zeros(len(self._names))
        count_libraries(records, self._groups, counts)
        with self._lock:
            self._totals += counts.view(np.int64).reshape(self._totals.shape)

    def by_library(self) -> dict[str, Metrics]:
        """The libraries that have records, in the order of their names."""
        rows = sorted(zip(self._names, self._totals.tolist()))
        return {name: _metrics_of(dict(zip(COUNTS, row))) for name, row in rows if any(row)}


@kernel
def count_libraries(records: Records, groups: ReadGroups, libraries: Annotated[Table, LibraryCounts]) -> None:
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        counts, flag = libraries[library_of(groups, record)], read_uint16(record, FLAG)
        is_duplicate = int(flag & DUPLICATE != 0)
        if flag & UNMAPPED:
            counts.unmapped_reads += 1
        elif flag & NOT_PRIMARY:
            counts.secondary_or_supplementary_rds += 1
        elif flag & (PAIRED | MATE_UNMAPPED) != PAIRED:
            counts.unpaired_reads_examined += 1
            counts.unpaired_read_duplicates += is_duplicate
        else:
            counts.read_pairs_examined += 1
            counts.read_pair_duplicates += is_duplicate
            kind = text_tag(record, DT) if is_duplicate else record[:0]
            counts.read_pair_optical_duplicates += int(len(kind) > 2 and read_uint16(kind, 0) == _OPTICAL)


def _metrics_of(records: Mapping[str, int]) -> Metrics:
    counts = {name: count // 2 if name.startswith("read_pair") else count for name, count in records.items()}
    pairs, duplicates = counts["read_pairs_examined"], counts["read_pair_duplicates"]
    reads = counts["unpaired_reads_examined"] + 2 * pairs
    return counts | {
        # Despite its name, Picard's column is a fraction.
        "percent_duplication": (counts["unpaired_read_duplicates"] + 2 * duplicates) / reads
        if reads
        else 0.0,
        "estimated_library_size": library_size(
            pairs - counts["read_pair_optical_duplicates"], pairs - duplicates
        ),
    }


def library_size(drawn: int, distinct: int) -> int | None:
    """The molecules of which so many draws would give so many distinct ones. None without a repeat."""
    if not 0 < distinct < drawn:
        return None
    low, high = float(distinct), float(drawn) ** 2  # at which less than one repeat is expected
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if _expected_distinct(middle, drawn) < distinct else (low, middle)
    return int(low)


def _expected_distinct(molecules: float, drawn: float) -> float:
    """The Lander-Waterman equation."""
    return -molecules * math.expm1(-drawn / molecules)


def metrics_file(libraries: Mapping[str, Metrics], origin: str) -> bytes:
    """`origin` says what made the file, such as a command."""
    lines = ["## htsjdk.samtools.metrics.StringHeader", f"# {printable(origin)}", ""]
    lines += ["## METRICS CLASS\tpicard.sam.DuplicationMetrics", "\t".join(["library", *COLUMNS]).upper()]
    lines += ["\t".join([name, *(_cell(row[key]) for key in COLUMNS)]) for name, row in libraries.items()]
    first = next(iter(libraries.values()), {})
    if len(libraries) == 1 and (size := first["estimated_library_size"]):
        pairs = first["read_pairs_examined"]
        distinct = pairs - first["read_pair_duplicates"]
        lines += ["", "## HISTOGRAM\tjava.lang.Double", "BIN\tCoverageMult"]
        for times in range(1, _COVERAGES + 1):
            lines.append(f"{times}.0\t{_cell(_expected_distinct(size, times * pairs) / distinct)}")
    return "\n".join([*lines, "", ""]).encode(errors="surrogateescape")


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.6f}".rstrip("0").rstrip(".")
