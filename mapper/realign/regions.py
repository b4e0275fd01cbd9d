"""Reads the known indels of a VCF file (--known), and the target regions of a BED file (--targets)."""

from array import array
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from index.genome import Reference
from mapper.io.bed import bed_records
from mapper.io.variants.reader import VariantFile
from mapper.io.variants.records import USABLE
from mapper.realign.assembly import Edit
from mapper.realign.parameters import MAX_INDEL_LENGTH
from mapper.realign.tiles import BIN_BITS, TILE_FLANK, ContigLayout, Tile
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int32s
from seedmap_runtime.streams import display_name

_NOT_IN_HEADER = 1 << 62
Contigs = dict[str, int]  # each one's number in the BAM header


def _report_unmatched(path: Path, what: str, unmatched: int, kept: int, warn: Callable[[str], None]) -> None:
    if unmatched and not kept:
        raise SeedmapError(f"{display_name(path)}: none of its {what} fits the reference's contigs and bases")
    if unmatched:
        warn(f"{display_name(path)}: {unmatched:,} of its {what} do not fit the reference, and are ignored")


class KnownIndels:
    """A VCF file's indels, sorted by coordinate."""

    def __init__(
        self,
        path: Path,
        layout: ContigLayout,
        reference: Reference,
        warn: Callable[[str], None],
    ) -> None:
        # What turns a position into a coordinate, by contig of the reference, and last for any other contig.
        shifts = np.full(len(reference.names) + 1, _NOT_IN_HEADER)
        shifts[layout.in_genome] = layout.starts[:-1] - reference.genome.starts[layout.in_genome]
        tables, self._bases, unmatched = [], bytearray(), 0
        for batch in VariantFile(path, reference, False, " (a BED file is for --targets)").batches():
            deleted, inserted = batch.alleles["deleted"], batch.alleles["inserted"]
            indels = batch.alleles[
                (deleted != inserted) & (np.maximum(deleted, inserted) <= MAX_INDEL_LENGTH)
            ]
            fitting = indels[(indels["status"] == USABLE) & (shifts[indels["contig"]] != _NOT_IN_HEADER)]
            unmatched += len(indels) - len(fitting)
            coordinates, places = (
                fitting["position"] + shifts[fitting["contig"]],
                fitting["bases_at"] + len(self._bases),
            )
            tables.append(np.column_stack([coordinates, fitting["deleted"], places, fitting["inserted"]]))
            self._bases += batch.pool.data
        table = np.concatenate(tables)
        self._rows = table[np.argsort(table[:, 0], kind="stable")]
        self._coordinates = self._rows[:, 0].copy()
        _report_unmatched(path, "indels", unmatched, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no indel of up to {MAX_INDEL_LENGTH} bases, so none is known")

    def within(self, tile: Tile) -> Iterator[Edit]:
        bounds = tile.origin + TILE_FLANK // 2, tile.origin + len(tile.bases) - TILE_FLANK // 2
        low, high = np.searchsorted(self._coordinates, bounds)
        for coordinate, deleted, at, length in self._rows[low:high].tolist():
            yield coordinate - tile.origin, deleted, bytes(self._bases[at : at + length])


class Targets:
    """A BED file's regions, sorted by start. The ends are a running maximum, so that they are sorted too."""

    def __init__(
        self, path: Path, contigs: Contigs, layout: ContigLayout, warn: Callable[[str], None]
    ) -> None:
        rows, unmatched = array("q"), 0
        for _, name, start, end, _ in bed_records(path, contigs):
            contig = contigs.get(name)
            if contig is None or start >= layout.lengths[contig]:
                unmatched += 1
            else:  # an empty interval marks a point between two bases
                last = min(max(end, start + 1), layout.lengths[contig])
                rows.extend((layout.starts[contig] + start, layout.starts[contig] + last))
        table = np.array(rows, np.int64).reshape(-1, 2)
        table = table[np.argsort(table[:, 0], kind="stable")]
        self._starts, self._ends = table[:, 0].copy(), np.maximum.accumulate(table[:, 1])
        _report_unmatched(path, "regions", unmatched, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no regions, so no read is realigned")

    def _near(self, bins: range) -> slice:
        low, high = (bins.start << BIN_BITS) - TILE_FLANK, (bins.stop << BIN_BITS) + TILE_FLANK
        return slice(np.searchsorted(self._ends, low, "right"), np.searchsorted(self._starts, high))

    def touch(self, bins: range) -> bool:
        return len(self._starts[self._near(bins)]) > 0

    def counts(self, bins: range, tile: Tile) -> Int32s:
        """The cumulative count of target bases along the tile: (tile bases + 1,)."""
        inside, near = np.zeros(len(tile.bases) + 1, bool), self._near(bins)
        for start, end in zip(self._starts[near] - tile.origin, self._ends[near] - tile.origin):
            inside[max(start, 0) + 1 : end + 1] = True
        return np.cumsum(inside, dtype=np.int32)
