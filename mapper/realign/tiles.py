"""Cuts sorted files into tiles: intervals of the reference that are realigned independently.

A *coordinate* is a position on the BAM header's contigs laid end to end, with SPACER empty bases after each.
Tiles consist of whole *bins* of coordinates. They depend on the records alone, never on the thread count.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from index.bases import BASE_N, NO_BASE, WORD_BASES
from index.genome import Genome, Reference, fetch
from mapper.io.bam.layout import CONTIG, MATE_CONTIG, POSITION
from mapper.io.bam.reader import BamFile, Records, record_at
from mapper.io.bam.record import is_well_formed
from mapper.realign.parameters import MAX_INDEL_LENGTH
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s, kernel
from seedmap_runtime.jit.scalars import read_int32
from seedmap_runtime.jit.vectors import VECTOR_BYTES

SPACER = MAX_INDEL_LENGTH + 1  # so that no gap reaches from one contig to the next
BIN_BITS = 11  # a tile takes evidence from one more bin on each side
TILE_FLANK = 8192  # bases around a tile's bins: room for that bin, a read, and a haplotype's gaps
MIN_TILE_BINS, MAX_TILE_BINS = 8, 512
TILE_BYTES = 12 << 20  # bytes of records at which a tile ends
_EMPTY_BIN = -1  # the offset of a bin without records, until the scan ends
_SORTED, _UNSORTED = -1, -2


class ContigLayout(Bundle):
    """Where the contigs lie. Arrays are indexed by a contig's number in the BAM header."""

    starts: Int64s  # (contigs + 1,) its first coordinate
    lengths: Int64s
    in_genome: Int64s  # its number in the reference

    @classmethod
    def of(cls, contigs: Sequence[tuple[str, int]], reference: Reference) -> "ContigLayout":
        numbers = {name: number for number, name in enumerate(reference.names)}
        lengths = np.array([length for _, length in contigs], np.int64)
        starts = np.concatenate([[0], np.cumsum(lengths + SPACER)])
        return cls(starts, lengths, np.array([numbers[name] for name, _ in contigs], np.int64))


class Tile(Bundle):
    """Within a tile, coordinates count from its `origin`."""

    contigs: ContigLayout
    origin: int
    bases: Bytes  # the reference
    # what reads are scored against: N matches nothing, and the sample's SNVs are IUPAC codes
    with_snvs: Bytes

    @classmethod
    def of(cls, genome: Genome, layout: ContigLayout, bins: range) -> "Tile":
        origin = (bins.start << BIN_BITS) - TILE_FLANK
        bases, with_snvs = np.zeros((2, (len(bins) << BIN_BITS) + 2 * TILE_FLANK), np.uint8)
        tile = cls(layout, origin, bases, with_snvs)
        fill_tile(genome, max(int(np.searchsorted(layout.starts, origin, "right")) - 1, 0), tile)
        return tile


@kernel
def fill_tile(genome: Genome, first_contig: int, tile: Tile) -> None:
    layout, limit = tile.contigs, len(tile.bases) - VECTOR_BYTES
    for contig in range(first_contig, len(layout.lengths)):
        start, source = layout.starts[contig] - tile.origin, layout.in_genome[contig]
        if start >= limit:
            break
        low, high = max(start, 0), min(start + layout.lengths[contig], limit)
        if low < high:
            shift = genome.starts[source] - start
            fetch(genome, source, low + shift, high + shift, False, tile.bases[low:])
            for at in range(high, high + WORD_BASES):  # fetch writes whole words
                tile.bases[at] = NO_BASE
    bases, with_snvs = tile.bases, tile.with_snvs
    for at in range(limit):
        with_snvs[at] = NO_BASE if bases[at] == BASE_N else bases[at]


class Scan(Bundle):
    offsets: Int64s  # (bins + 1,) of each bin's first record; the last bin holds records without a contig
    contig: Counter = 0  # of the latest record
    position: Counter = -1


def bin_offsets(file: BamFile, layout: ContigLayout, advance: Callable[[float], object]) -> Int64s | None:
    """Checks every record. Returns each bin's offset in the file, or None if the file is not sorted."""
    found = Scan(np.full((int(layout.starts[-1]) >> BIN_BITS) + 2, _EMPTY_BIN, np.int64))
    count, end = 0, file.first_record
    for records in file.read_through(advance):
        fault = scan_records(records, layout, found)
        if fault == _UNSORTED:
            return None
        if fault != _SORTED:
            raise SeedmapError(f"{file.name}: record {count + fault + 1:,} is corrupt")
        count, end = count + len(records.starts) - 1, records.offset + int(records.starts[-1])
    offsets = found.offsets
    offsets[offsets == _EMPTY_BIN] = end
    np.minimum.accumulate(offsets[::-1], out=offsets[::-1])
    return offsets


@kernel
def scan_records(records: Records, layout: ContigLayout, found: Scan) -> int:
    """Returns _SORTED, _UNSORTED or the number of a corrupt record."""
    contigs = len(layout.lengths)
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        contig, position = read_int32(record, CONTIG), read_int32(record, POSITION)
        if not (-1 <= contig < contigs and -1 <= read_int32(record, MATE_CONTIG) < contigs):
            return number
        if not is_well_formed(record):
            return number
        if contig < 0:
            contig, position, slot = contigs, 0, len(found.offsets) - 1
        else:
            slot = layout.starts[contig] + min(max(position, 0), layout.lengths[contig]) >> BIN_BITS
        if contig < found.contig or (contig == found.contig and position < found.position):
            return _UNSORTED
        found.contig, found.position = contig, position
        if found.offsets[slot] == _EMPTY_BIN:
            found.offsets[slot] = records.offset + records.starts[number]
    return _SORTED


def plan_tiles(offsets: Sequence[Int64s]) -> Iterator[range]:
    """Yields each tile's bins, given every file's `bin_offsets`. Intervals without records get no tile."""
    before = np.sum(offsets, axis=0)
    end = 0
    while before[end] < before[-1]:
        start = int(np.searchsorted(before, before[end], "right")) - 1
        full = int(np.searchsorted(before, before[start] + TILE_BYTES))
        end = min(max(full, start + MIN_TILE_BINS), start + MAX_TILE_BINS, len(before) - 1)
        end = int(np.searchsorted(before, before[end]))
        yield range(start, end)
