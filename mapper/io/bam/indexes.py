"""BAI and CSI indexes of a sorted BAM file (SAM specification, section 5, and the CSI specification).

A *virtual offset* is a BGZF block's offset in the file << 16 | an offset in its plain bytes. A *bin* holds
the records that fit into one interval of a hierarchy, whose smallest are *windows* of 16 kb. A *chunk* is a
stretch of the file with one bin's records. Tables name a bin or a window as its contig << 32 | its number.
"""

import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from mapper.io.bam import bgzf
from mapper.io.bam.layout import CONTIG, FLAG, POSITION, UNMAPPED
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import end_of
from seedmap_runtime.jit import Bundle, Counter, Int64, Int64s, Row, Table, inline, kernel
from seedmap_runtime.jit.scalars import read_int32, read_uint16

WINDOW_BITS, LEVEL_BITS, BAI_DEPTH = 14, 3, 5
CSI_DEPTH = 6  # reaches 2^32, beyond any position in BAM
_BLOCK_SHIFT, _CONTIG_SHIFT = 16, 32
_NUMBER_MASK = (1 << _CONTIG_SHIFT) - 1


class Stretch(Row):
    """Records that follow each other in the file, between two virtual offsets."""

    name: Int64  # of their bin, their window or their contig
    start: Int64
    end: Int64


class Entries(NamedTuple):
    """What a batch of records adds to the index. Offsets count from the batch's first block."""

    chunks: Table  # of Stretch, as are the next two
    reaches: Table  # each record that reaches a later window than all before it
    contigs: Table
    counts: Int64s  # (contigs, 2) of mapped and unmapped records
    unplaced: int


class Tables(Bundle):
    """The tables of Entries, while a kernel fills them. Their stretches lie between records' numbers."""

    chunks: Annotated[Table, Stretch]  # (records,) as are the next three
    reaches: Annotated[Table, Stretch]
    contigs: Annotated[Table, Stretch]
    mapped: Int64s  # records, for each row of `contigs`
    chunk_count: Counter = 0
    reach_count: Counter = 0
    contig_count: Counter = 0


@kernel
def note_stretches(records: Records, depth: int, tables: Tables) -> int:
    """Returns how many records have a contig. An unmapped one covers its position, and no more."""
    highest, reach = (1 << WINDOW_BITS + LEVEL_BITS * depth) - 1, 0
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        contig, is_mapped = read_int32(record, CONTIG), read_uint16(record, FLAG) & UNMAPPED == 0
        if contig < 0:
            return number
        first = min(max(read_int32(record, POSITION), 0), highest)
        last = min(max(end_of(record) - 1, first), highest) if is_mapped else first
        chunk = contig << _CONTIG_SHIFT | _bin_of(first, last, depth)
        reach = max(reach, contig << _CONTIG_SHIFT | last >> WINDOW_BITS)
        tables.chunk_count = _extend(tables.chunks, tables.chunk_count, chunk, number)
        tables.reach_count = _extend(tables.reaches, tables.reach_count, reach, number)
        tables.contig_count = _extend(tables.contigs, tables.contig_count, contig, number)
        tables.mapped[tables.contig_count - 1] += int(is_mapped)
    return len(records.starts) - 1


@inline
def _extend(stretches: Table, count: int, name: int, number: int) -> int:
    """Adds a record to the last of `count` stretches, or starts one with it. Returns the new count."""
    if count == 0 or stretches[count - 1].name != name:
        stretches[count].name, stretches[count].start = name, number
        count += 1
    stretches[count - 1].end = number + 1
    return count


@inline
def _bin_of(first: int, last: int, depth: int) -> int:
    """The smallest bin that holds both positions."""
    level, shift = depth, WINDOW_BITS
    while first >> shift != last >> shift:
        level, shift = level - 1, shift + LEVEL_BITS
    return ((1 << LEVEL_BITS * level) - 1) // 7 + (first >> shift)


class BamIndex:
    """Threads find the `entries_of` batches. They are added in the order of the file."""

    def __init__(self, contigs: int, is_csi: bool) -> None:
        self._is_csi, self._depth = is_csi, CSI_DEPTH if is_csi else BAI_DEPTH
        self._chunks, self._reaches, self._contigs = bytearray(), bytearray(), bytearray()
        self._counts, self._unplaced = np.zeros((contigs, 2), np.int64), 0

    def entries_of(self, records: Records, block_starts: Sequence[int]) -> Entries:
        """`block_starts` are those of the records as `bgzf.compress` wrote them."""
        count = len(records.starts) - 1
        tables = Tables(
            Stretch.empty(count), Stretch.empty(count), Stretch.empty(count), np.zeros(count, np.int64)
        )
        placed = note_stretches(records, self._depth, tables)
        chunks, reaches = tables.chunks[: tables.chunk_count], tables.reaches[: tables.reach_count].copy()
        contigs, mapped = tables.contigs[: tables.contig_count].copy(), tables.mapped[: tables.contig_count]
        counts = np.stack([mapped, contigs["end"] - contigs["start"] - mapped], axis=1)
        blocks = np.array(block_starts)
        for rows in (chunks, reaches, contigs):
            for edge in ("start", "end"):
                rows[edge] = _virtual_offsets(records.starts, rows[edge], blocks)
        return Entries(_joined(chunks), reaches, contigs, counts, count - placed)

    def add(self, entries: Entries, offset: int) -> None:
        """`offset` is that of the batch's first block in the file."""
        for table, rows in zip((self._chunks, self._reaches, self._contigs), entries[:3]):
            rows["start"] += offset << _BLOCK_SHIFT
            rows["end"] += offset << _BLOCK_SHIFT
            table += rows.tobytes()
        self._counts[entries.contigs["name"]] += entries.counts
        self._unplaced += entries.unplaced

    def encode(self) -> bytes:
        """The index file."""
        chunks = _joined(np.frombuffer(self._chunks, Stretch.dtype))
        reaches = np.frombuffer(self._reaches, Stretch.dtype).copy()
        reaches["name"] = np.maximum.accumulate(reaches["name"])
        tables = _by_contig(chunks, _CONTIG_SHIFT), _by_contig(reaches, _CONTIG_SHIFT)
        parts = [bytes(4 if self._is_csi else 8)] * len(self._counts)  # no bins, and in BAI no windows
        for contig, rows in _by_contig(np.frombuffer(self._contigs, Stretch.dtype), 0).items():
            totals = struct.pack("<4q", rows["start"][0], rows["end"][-1], *self._counts[contig])
            parts[contig] = self._encode_contig(tables[0][contig], tables[1][contig], totals)
        body = b"".join([struct.pack("<i", len(parts)), *parts, struct.pack("<q", self._unplaced)])
        if not self._is_csi:
            return b"BAI\1" + body
        return (
            bgzf.compress(struct.pack("<4s3i", b"CSI\1", WINDOW_BITS, self._depth, 0) + body, 1)
            + bgzf.END_MARKER
        )

    def _encode_contig(self, chunks: Table, reaches: Table, totals: bytes) -> bytes:
        """`totals` are the two chunks of the pseudo-bin: the contig's offsets, and its counts of records."""
        windows = reaches["name"] & _NUMBER_MASK
        # For each window, the offset of the first record that ends in it or after it.
        lowest = reaches["start"][np.searchsorted(windows, np.arange(windows[-1] + 1))]
        firsts = _firsts_of(chunks["name"])
        bins = chunks["name"][firsts] & _NUMBER_MASK
        offsets = np.stack([chunks["start"], chunks["end"]], axis=1)
        parts = [struct.pack("<i", len(bins) + 1)]
        bounds = pairwise([*firsts.tolist(), len(chunks)])
        for number, offset, (start, end) in zip(
            bins.tolist(), lowest[self._first_windows(bins)].tolist(), bounds
        ):
            parts += [self._bin_head(number, offset, end - start), offsets[start:end].tobytes()]
        parts += [self._bin_head(_first_bin(self._depth + 1) + 1, 0, 2), totals]
        return b"".join(parts if self._is_csi else [*parts, struct.pack("<i", len(lowest)), lowest.tobytes()])

    def _bin_head(self, number: int, lowest: int, chunks: int) -> bytes:
        return (
            struct.pack("<Iqi", number, lowest, chunks)
            if self._is_csi
            else struct.pack("<Ii", number, chunks)
        )

    def _first_windows(self, bins: Int64s) -> Int64s:
        levels = np.searchsorted(self._first_bins(), bins, "right") - 1
        return bins - self._first_bins()[levels] << LEVEL_BITS * (self._depth - levels)

    def _first_bins(self) -> Int64s:
        return np.array([_first_bin(level) for level in range(self._depth + 1)])


def _first_bin(level: int) -> int:
    """Level 0 is the one bin that spans all positions."""
    return ((1 << LEVEL_BITS * level) - 1) // 7


def _virtual_offsets(starts: Int64s, numbers: Int64s, blocks: Int64s) -> Int64s:
    """Those of some records of a batch. The end of the last record is given as the start of the next block.

    starts: (records + 1,) in the plain bytes
    blocks: (blocks + 1,) where each starts in the compressed bytes
    """
    block, within = np.divmod(starts[numbers] - starts[0], bgzf.BLOCK)
    offsets = blocks[block] << _BLOCK_SHIFT | within
    return np.where(numbers == len(starts) - 1, blocks[-1] << _BLOCK_SHIFT, offsets)


def _firsts_of(names: Int64s) -> Int64s:
    """Where each run of equal names starts. No name is negative."""
    return np.flatnonzero(np.diff(names, prepend=-1))


def _joined(chunks: Table) -> Table:
    """Sorts by bin, and joins a bin's chunks that meet in one block, since a reader inflates all of that."""
    chunks = chunks[np.argsort(chunks["name"], kind="stable")]
    is_first = np.diff(chunks["name"], prepend=-1) != 0
    is_first[1:] |= chunks["start"][1:] >> _BLOCK_SHIFT > chunks["end"][:-1] >> _BLOCK_SHIFT
    joined = chunks[is_first]
    joined["end"] = chunks["end"][np.roll(is_first, -1)]
    return joined


def _by_contig(rows: Table, shift: int) -> dict[int, Table]:
    contigs = rows["name"] >> shift
    firsts = _firsts_of(contigs)
    return dict(zip(contigs[firsts].tolist(), np.split(rows, firsts[1:])))
