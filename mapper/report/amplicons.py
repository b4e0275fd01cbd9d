"""The depth of each amplicon that a file's header lists.

A record counts for the one amplicon that its template overlaps most, so that an amplicon which dropped out
gets no depth from its neighbours.
"""

import threading
from typing import Any

import numpy as np

from mapper.io.bam import layout as bam
from mapper.io.bam.cigars import total_length
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import full_cigar
from mapper.io.header import BamHeader, printable
from mapper.library.primer_header import inserts_of
from mapper.library.primer_sites import CONTIG_SHIFT, Span, Spans, spans_near
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16

# An amplicon has dropped out if it is below both. The first is the depth under which ARTIC's pipeline masks a
# consensus. The second keeps a sample that is shallow all over from naming every amplicon.
DROPOUT_DEPTH = 20
DROPOUT_SHARE = 0.1  # of the amplicons' mean depth

_NOT_COUNTED = bam.UNMAPPED | bam.SECONDARY_RECORD | bam.FAILED_QC


class AmpliconCounter:
    """Threads may add well-formed records at once."""

    def __init__(self, header: BamHeader) -> None:
        self._inserts, self._lock = inserts_of(header), threading.Lock()
        contigs = {name: (at << CONTIG_SHIFT, length) for at, (name, length) in enumerate(header.contigs)}
        pieces = []  # an insert that crosses an origin has two
        for number, (_, contig, start, end, _) in enumerate(self._inserts):
            offset, length = contigs[contig]
            intervals = [(start, end)] if start <= end else [(start, length), (0, end)]
            pieces += [(offset + low, offset + high, number) for low, high in intervals]
        starts, ends, self._owners = np.array(sorted(pieces), np.int64).reshape(-1, 3).T
        self._spans, self._bases = Span.zeros(len(pieces)), np.zeros(len(pieces), np.int64)
        self._spans["start"], self._spans["end"] = starts, ends
        self._spans["furthest"] = np.maximum.accumulate(ends)

    def add(self, records: Records) -> None:
        if self._inserts:
            with self._lock:
                count_amplicons(records, self._spans, self._bases)

    def figures(self) -> list[dict[str, Any]]:
        if not self._inserts:
            return []
        lengths = np.bincount(self._owners, self._spans["end"] - self._spans["start"])
        depths = np.bincount(self._owners, self._bases) / np.maximum(lengths, 1)
        has_dropped_out = (depths == 0) | (depths < min(DROPOUT_DEPTH, DROPOUT_SHARE * depths.mean()))
        return [
            insert._asdict()
            | {key: printable(getattr(insert, key)) for key in ("name", "contig", "pool")}
            | {"depth": round(depth, 2), "dropped_out": dropped}
            for insert, depth, dropped in zip(self._inserts, depths.tolist(), has_dropped_out.tolist())
        ]


@kernel
def count_amplicons(records: Records, inserts: Spans, bases: Int64s) -> None:
    """Adds to `bases`, (inserts,), the positions of each insert that its records span."""
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        if read_uint16(record, bam.FLAG) & _NOT_COUNTED or read_int32(record, bam.CONTIG) < 0:
            continue
        start = (read_int32(record, bam.CONTIG) << CONTIG_SHIFT) + read_int32(record, bam.POSITION)
        end = start + total_length(full_cigar(record), bam.ON_REFERENCE)
        low, high = _template_of(record, start, end)
        first, last = spans_near(inserts, start, end)
        best, most, nearest = -1, 0, 0
        for at in range(first, last):
            shared = _overlap(inserts[at], low, high) if _overlap(inserts[at], start, end) > 0 else 0
            distance = min(abs(inserts[at].start - low), abs(inserts[at].end - high))
            if shared > most or (shared == most and distance < nearest):
                best, most, nearest = at, shared, distance
        if best >= 0:
            bases[best] += _overlap(inserts[best], start, end)


@inline
def _overlap(insert: Span, start: int, end: int) -> int:
    return min(insert.end, end) - max(insert.start, start)


@routine
def _template_of(record: Bytes, start: int, end: int) -> tuple[int, int]:
    """The record's interval, widened to its mate's 5' end if the pair is proper."""
    flag, size = read_uint16(record, bam.FLAG), read_int32(record, bam.TEMPLATE_LENGTH)
    if flag & (bam.PROPER | bam.SUPPLEMENTARY_RECORD) != bam.PROPER:
        return start, end
    return (min(start, end + size), end) if flag & bam.REVERSE else (start, max(end, start + size))
