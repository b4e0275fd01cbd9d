"""Cuts sorted files into tiles: intervals of the reference that are realigned independently.

A *coordinate* is a position on the BAM header's contigs laid end to end, with SPACER empty bases after each.
Tiles consist of whole *bins* of coordinates. They depend on the records alone, never on the thread count.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from index.bases import BASE_N, NO_BASE, WORD_BASES
from index.genome import Genome, Reference, fetch
from mapper.io.bam.keyed import CONTIG_SHIFT, NO_CONTIG, POSITION_MASK, Keyed, first_key
from mapper.realign.parameters import MAX_INDEL_LENGTH
from seedmap_runtime.jit import Bundle, Bytes, Int64s, kernel
from seedmap_runtime.jit.vectors import VECTOR_BYTES

SPACER = MAX_INDEL_LENGTH + 1  # so that no gap reaches from one contig to the next
BIN_BITS = 11  # a tile takes evidence from one more bin on each side
TILE_FLANK = 8192  # bases around a tile's bins: room for that bin, a read, and a haplotype's gaps
MIN_TILE_BINS, MAX_TILE_BINS = 8, 512
TILE_BYTES = 12 << 20  # bytes of records at which a tile ends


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


class BinSizes:
    """Counts the bytes of one file's records in each bin. A position off its contig counts as its end."""

    def __init__(self, layout: ContigLayout) -> None:
        self._layout = layout
        self._sizes = np.zeros((int(layout.starts[-1]) >> BIN_BITS) + 1, np.int64)

    def add(self, batch: Keyed) -> None:
        is_placed = batch.keys >> CONTIG_SHIFT != NO_CONTIG
        keys = batch.keys[is_placed]
        contigs, positions = keys >> CONTIG_SHIFT, (keys >> 1 & POSITION_MASK) - 1
        coordinates = self._layout.starts[contigs] + np.clip(positions, 0, self._layout.lengths[contigs])
        np.add.at(self._sizes, coordinates >> BIN_BITS, np.diff(batch.starts)[is_placed])

    def offsets(self) -> Int64s:
        """The bytes before each bin: (bins + 1,)."""
        return np.concatenate([[0], np.cumsum(self._sizes)])


def bin_key(layout: ContigLayout, number: int) -> int:
    """The sort key at which a bin's records start. The bin may lie before or after all contigs."""
    coordinate = max(number, 0) << BIN_BITS
    contig = int(np.searchsorted(layout.starts, coordinate, "right")) - 1
    position = coordinate - int(layout.starts[contig])
    if contig == len(layout.lengths) or position > layout.lengths[contig]:
        return first_key(contig + 1, -1)
    return first_key(contig, position or -1)


def plan_tiles(offsets: Sequence[Int64s]) -> Iterator[range]:
    """Yields each tile's bins, given every file's `BinSizes.offsets`. Empty intervals get no tile."""
    before = np.sum(offsets, axis=0)
    end = 0
    while before[end] < before[-1]:
        start = int(np.searchsorted(before, before[end], "right")) - 1
        full = int(np.searchsorted(before, before[start] + TILE_BYTES))
        end = min(max(full, start + MIN_TILE_BINS), start + MAX_TILE_BINS, len(before) - 1)
        end = int(np.searchsorted(before, before[end]))
        yield range(start, end)
