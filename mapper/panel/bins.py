"""Lists a panel's SNVs and stretches by position.

While it is built, an SNV is one word: its position, then its base and cost as `index.panel` stores them.
"""

import numpy as np

from index.bases import word_at
from index.panel import (
    BIN_BITS,
    FLANK,
    SNV_BASE_SHIFT,
    SNV_OFFSET_SHIFT,
    Bin,
    Edit,
    Panel,
    edits_of,
    is_snv,
    lift_after,
)
from mapper.io.variants.records import Alleles
from mapper.panel.stretches import costs_of
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine

# Judged, in Phred units: for a read that follows a stretch, but has the reference's base at one of its SNVs.
REVERSION_COST = 10
_STRETCH_BITS = 32


class Copying(Bundle):
    snvs: Int64s  # of the reference, sorted
    packed: Int64s
    copies: Int64s  # if it is empty, they are only counted
    count: Counter = 0


def with_bins(panel: Panel, alleles: Alleles, pool: Bytes, packed: Int64s) -> Panel:
    counting = Copying(_reference_snvs(alleles, pool), packed, np.zeros(0, np.int64))
    copy_snvs(panel, counting)
    if len(counting.snvs) + counting.count >= 1 << 31:
        raise SeedmapError(
            "the panel has too many SNVs for an index; --min-frequency leaves out rare alleles"
        )
    snvs = np.concatenate([counting.snvs, np.empty(counting.count, np.int64)])
    copy_snvs(panel, Copying(counting.snvs, packed, snvs[len(counting.snvs) :]))
    links, bins = _links(panel), Bin.zeros((int(panel.stretches["start"][-1]) >> BIN_BITS) + 2)
    for name, numbers in (
        ("first_snv", snvs >> SNV_OFFSET_SHIFT + BIN_BITS),
        ("first_link", links >> _STRETCH_BITS),
    ):
        bins[name][1:] = np.cumsum(np.bincount(numbers, minlength=len(bins) - 1))
    return panel.replace(bins=bins, snvs=snvs.astype(np.uint16), links=links.astype(np.int32))


def _reference_snvs(alleles: Alleles, pool: Bytes) -> Int64s:
    """One that several records give has the sum of their frequencies."""
    chosen = np.flatnonzero((alleles["deleted"] == 1) & (alleles["inserted"] == 1))
    codes = np.array([0, 0, 1, 0, 2, 0, 0, 0, 3], np.uint8)[pool[alleles["bases_at"][chosen]]]
    keys = alleles["position"][chosen] << SNV_OFFSET_SHIFT | codes.astype(np.int64) << SNV_BASE_SHIFT
    order = np.argsort(keys, kind="stable")
    keys, frequencies = keys[order], alleles["frequency"][chosen[order]].astype(float)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts] | costs_of(np.add.reduceat(frequencies, firsts))


def _links(panel: Panel) -> Int64s:
    """Each is a bin above a stretch's number. They are sorted and distinct."""
    owners = np.repeat(np.arange(len(panel.stretches) - 1), np.diff(panel.stretches["first_edit"]))
    ends = np.column_stack([panel.edits["origin"], panel.edits["origin"] + panel.edits["deleted"]])
    links = (ends >> BIN_BITS << _STRETCH_BITS | owners[:, None]).ravel()
    return np.sort(links[np.diff(links, prepend=-1) != 0])


@kernel
def copy_snvs(panel: Panel, copying: Copying) -> None:
    """Gives each stretch the known SNVs of the bases that it shares with the reference, in order."""
    for number in range(len(panel.stretches) - 1):
        edits = edits_of(panel, number)
        low = edits[0].origin - FLANK
        first = _first_from(copying.snvs, low)
        for at in range(len(edits) + 1):
            high = edits[at].origin + int(is_snv(edits[at])) if at < len(edits) else low + FLANK
            first = _copy_between(copying, first, low, high, lift_after(edits, at))
            if at < len(edits):
                low = edits[at].origin + edits[at].deleted
                _add_reversion(copying, edits[at])


@inline
def _first_from(snvs: Int64s, position: int) -> int:
    low, high = 0, len(snvs)
    while low < high:
        middle = (low + high) >> 1
        if snvs[middle] >> SNV_OFFSET_SHIFT < position:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _copy_between(copying: Copying, first: int, low: int, high: int, lift: int) -> int:
    """Copies the SNVs at positions `low` to `high`, from number `first` on. Returns the next number."""
    while first < len(copying.snvs) and copying.snvs[first] >> SNV_OFFSET_SHIFT < high:
        if copying.snvs[first] >> SNV_OFFSET_SHIFT >= low:
            _add(copying, copying.snvs[first] - (lift << SNV_OFFSET_SHIFT))
        first += 1
    return first


@inline
def _add_reversion(copying: Copying, edit: Edit) -> None:
    if is_snv(edit):
        base = word_at(copying.packed, edit.origin) & 3
        _add(copying, edit.start << SNV_OFFSET_SHIFT | base << SNV_BASE_SHIFT | REVERSION_COST)


@routine
def _add(copying: Copying, snv: int) -> None:
    """Leaves out one whose base the stretch has already."""
    if word_at(copying.packed, snv >> SNV_OFFSET_SHIFT) & 3 != snv >> SNV_BASE_SHIFT & 3:
        if len(copying.copies):
            copying.copies[copying.count] = snv
        copying.count += 1
