"""The alleles of an index's panel that lie in a tile."""

from collections.abc import Iterator

import numpy as np

from index.genome import Reference
from index.panel import BIN_BITS, SNV_BASE_SHIFT, SNV_OFFSET_SHIFT, Panel
from mapper.realign.assembly import Edit
from mapper.realign.parameters import MAX_INDEL_LENGTH
from mapper.realign.tiles import TILE_FLANK, Tile
from seedmap_runtime.arrays import joined_ranges
from seedmap_runtime.jit import Int64s


def allow_known_snvs(reference: Reference, tile: Tile) -> None:
    """Lets them score as matches, so that no gap is introduced to explain one."""
    for start, end, shift in _intervals(reference, tile):
        bounds = reference.panel.bins["first_snv"][start >> BIN_BITS : (end >> BIN_BITS) + 2]
        snvs = reference.panel.snvs[bounds[0] : bounds[-1]]
        bins = (start >> BIN_BITS) + np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        positions, bases = bins << BIN_BITS | snvs >> SNV_OFFSET_SHIFT, 1 << (snvs >> SNV_BASE_SHIFT & 3)
        is_inside = (start <= positions) & (positions < end)
        np.bitwise_or.at(tile.with_snvs, positions[is_inside] + shift, bases[is_inside].astype(np.uint8))


def known_gaps(reference: Reference, tile: Tile) -> set[Edit]:
    found = set()
    for start, end, shift in _intervals(reference, tile):
        edits = reference.panel.edits[_edits_near(reference.panel, start, end)]
        inserted, deleted = edits["inserted"], edits["deleted"]
        is_gap = (inserted != deleted) & (np.maximum(inserted, deleted) <= MAX_INDEL_LENGTH)
        edits = edits[is_gap & (start < edits["origin"]) & (edits["origin"] + deleted < end)]
        positions = joined_ranges(edits["start"], edits["inserted"])
        codes = reference.genome.packed[positions >> 5] >> 2 * (positions & 31) & 3
        bases, at = (1 << codes).astype(np.uint8).tobytes(), 0
        for origin, removed, added in edits[["origin", "deleted", "inserted"]].tolist():
            found.add((origin + shift, removed, bases[at : at + added]))
            at += added
    return found


def _edits_near(panel: Panel, start: int, end: int) -> Int64s:
    low, high = panel.bins["first_link"][[start >> BIN_BITS, (end >> BIN_BITS) + 1]]
    stretches, firsts = np.unique(panel.links[low:high]), panel.stretches["first_edit"]
    return joined_ranges(firsts[stretches], firsts[stretches + 1] - firsts[stretches])


def _intervals(reference: Reference, tile: Tile) -> Iterator[tuple[int, int, int]]:
    """For each contig in the tile, if there is a panel: its positions there, and what makes them offsets."""
    layout = tile.contigs
    low, high = tile.origin + TILE_FLANK // 2, tile.origin + len(tile.bases) - TILE_FLANK // 2
    first, last = np.searchsorted(layout.starts[:-1], [low, high], "right").tolist()
    for contig in range(max(first - 1, 0), last if len(reference.panel.bins) else 0):
        coordinate = int(layout.starts[contig])
        offset = int(reference.genome.starts[layout.in_genome[contig]]) - coordinate
        start, end = max(low, coordinate), min(high, coordinate + int(layout.lengths[contig]))
        if start < end:
            yield start + offset, end + offset, -offset - tile.origin
