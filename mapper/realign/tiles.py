"""Cuts sorted files into tiles: stretches of the reference that are realigned independently.

A *place* is a coordinate on a BAM header's contigs, laid end to end with SPACER empty places after each.
Tiles are made of whole *bins* of places, and depend on the records alone, never on the thread count.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from index.bases import LETTER_N, NO_LETTER, WORD_BASES
from index.errors import SeedmapError
from index.genome import Genome, Reference, fetch
from index.jit import Bundle, Bytes, Counter, Int64s, kernel
from index.jit.scalars import read_int32
from index.jit.vectors import VECTOR_BYTES
from mapper.formats.bam_file import BamFile, Records, is_well_formed, record_at
from mapper.formats.record_layout import CONTIG, MATE_CONTIG, POSITION
from mapper.realign.limits import MAX_GAP

SPACER = MAX_GAP + 1
BIN_BITS = 11  # a tile takes evidence from one more bin on each side
PADDING = 8192  # letters around a tile's bins: that bin, a read, and the gaps of a haplotype
MIN_TILE_BINS, MAX_TILE_BINS = 8, 512
TILE_BYTES = 12 << 20
_UNSEEN = -1  # the offset of a bin without records, until the survey ends
_SORTED, _UNSORTED = -1, -2


class Layout(Bundle):
    """By a contig's number in the BAM header."""

    starts: Int64s  # (contigs + 1,) its first place
    lengths: Int64s
    in_genome: Int64s  # its number in the reference

    @classmethod
    def of(cls, contigs: Sequence[tuple[str, int]], reference: Reference) -> "Layout":
        numbers = {name: number for number, name in enumerate(reference.names)}
        lengths = np.array([length for _, length in contigs], np.int64)
        starts = np.concatenate([[0], np.cumsum(lengths + SPACER)])
        return cls(starts, lengths, np.array([numbers[name] for name, _ in contigs], np.int64))


class Tile(Bundle):
    """Within a tile, places count from its `origin`."""

    contigs: Layout
    origin: int
    letters: Bytes  # the reference
    tolerant: Bytes  # what reads are scored against: without N, and with the sample's SNVs as IUPAC letters

    @classmethod
    def of(cls, genome: Genome, layout: Layout, bins: range) -> "Tile":
        origin = (bins.start << BIN_BITS) - PADDING
        letters, tolerant = np.zeros((2, (len(bins) << BIN_BITS) + 2 * PADDING), np.uint8)
        tile = cls(layout, origin, letters, tolerant)
        fill_tile(genome, max(int(np.searchsorted(layout.starts, origin, "right")) - 1, 0), tile)
        return tile


@kernel
def fill_tile(genome: Genome, first_contig: int, tile: Tile) -> None:
    layout, limit = tile.contigs, len(tile.letters) - VECTOR_BYTES
    for contig in range(first_contig, len(layout.lengths)):
        start, source = layout.starts[contig] - tile.origin, layout.in_genome[contig]
        if start >= limit:
            break
        low, high = max(start, 0), min(start + layout.lengths[contig], limit)
        if low < high:
            shift = genome.starts[source] - start
            fetch(genome, source, low + shift, high + shift, False, tile.letters[low:])
            for at in range(high, high + WORD_BASES):  # fetch writes whole words
                tile.letters[at] = NO_LETTER
    letters, tolerant = tile.letters, tile.tolerant
    for at in range(limit):
        tolerant[at] = NO_LETTER if letters[at] == LETTER_N else letters[at]


class Survey(Bundle):
    offsets: Int64s  # (bins + 1,) of each bin's first record; the last bin holds the unplaced ones
    contig: Counter = 0  # of the latest record
    position: Counter = -1


def survey(file: BamFile, layout: Layout, advance: Callable[[float], object]) -> Int64s | None:
    """Checks every record. Returns each bin's offset in the file, or None if the file is not sorted."""
    found = Survey(np.full((int(layout.starts[-1]) >> BIN_BITS) + 2, _UNSEEN, np.int64))
    count, end = 0, file.first_record
    for records in file.read_through(advance):
        fault = survey_records(records, layout, found)
        if fault == _UNSORTED:
            return None
        if fault != _SORTED:
            raise SeedmapError(f"{file.name}: record {count + fault + 1:,} is corrupt")
        count, end = count + len(records.starts) - 1, records.offset + int(records.starts[-1])
    offsets = found.offsets
    offsets[offsets == _UNSEEN] = end
    np.minimum.accumulate(offsets[::-1], out=offsets[::-1])
    return offsets


@kernel
def survey_records(records: Records, layout: Layout, found: Survey) -> int:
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
        if found.offsets[slot] == _UNSEEN:
            found.offsets[slot] = records.offset + records.starts[number]
    return _SORTED


def plan_tiles(offsets: Sequence[Int64s]) -> Iterator[range]:
    """Each tile's bins, given every file's survey. Stretches without records belong to no tile."""
    before = np.sum(offsets, axis=0)
    end = 0
    while before[end] < before[-1]:
        start = int(np.searchsorted(before, before[end], "right")) - 1
        full = int(np.searchsorted(before, before[start] + TILE_BYTES))
        end = min(max(full, start + MIN_TILE_BINS), start + MAX_TILE_BINS, len(before) - 1)
        end = int(np.searchsorted(before, before[end]))
        yield range(start, end)
