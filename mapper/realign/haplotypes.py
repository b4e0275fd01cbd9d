"""Scores a read against the haplotypes that the variants around it can form.

A haplotype is a bit set over the read's local variants. The read is aligned to it without gaps, so a *fit*
only chooses where the read starts and what is clipped. A fit's cost is what it scores below a perfect match,
plus the costs of its variants.
"""

from typing import Annotated

import numpy as np

from mapper.realign.candidates import NOT_CANDIDATE, Candidates, variants_near
from mapper.realign.parameters import (
    FIT_MARGIN,
    MAX_CLIMB_ROUNDS,
    MAX_FITS,
    MAX_GAPS,
    MAX_LENGTH,
    MAX_LOCAL_VARIANTS,
    MAX_VARIANTS,
    MIN_EXPLAINED,
    PAIRED_CHOICES,
)
from mapper.realign.reads import (
    ROOM,
    AlignedRead,
    is_perfect,
    mismatches,
    read_bases,
    read_blocks,
    read_qualities,
)
from mapper.realign.tiles import Tile
from mapper.realign.variants import Variant, Variants, are_equal, inserted_bases, novel_cost, own_variants
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32, Int64, Int64s, Row, Table, inline, routine
from seedmap_runtime.jit.scalars import copy, count_ones, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES

REFERENCE = 0  # the haplotype without variants
NO_FIT = 1 << 30


class Fit(Row):
    haplotype: Int64
    # of the read's offset 0 on the haplotype, which has the tile's coordinates up to its first variant
    origin: Int32
    start: Int32  # the offsets that are not clipped
    end: Int32
    cost: Int32


class Search(Bundle):
    """The state of one read's search for its best haplotype."""

    tile: Tile
    candidates: Candidates
    read: AlignedRead
    local_variants: Variants  # the read's own gaps, then nearby candidates by cost
    path: Variants  # one haplotype's variants, in order
    haplotype_bases: Bytes  # that haplotype's bases under the read
    origins: Int64s  # the origins tried on that haplotype
    tried: Int64s  # the haplotypes tried
    # the first is the read's own alignment; the others were near the best when found
    fits: Annotated[Table, Fit]
    local_count: Counter = 0
    tried_count: Counter = 0
    fit_count: Counter = 0
    best: Counter = 0  # an index into `fits`

    @classmethod
    def scratch(cls, tile: Tile, candidates: Candidates, read: AlignedRead) -> "Search":
        return cls(
            tile,
            candidates,
            read,
            local_variants=Variant.zeros(MAX_LOCAL_VARIANTS),
            path=Variant.zeros(MAX_VARIANTS),
            haplotype_bases=np.zeros(ROOM, np.uint8),
            origins=np.zeros((MAX_GAPS + 1) * (MAX_VARIANTS + 1), np.int64),
            tried=np.zeros((MAX_CLIMB_ROUNDS + 2) * MAX_LOCAL_VARIANTS + PAIRED_CHOICES**2, np.int64),
            fits=Fit.zeros(MAX_FITS + 1),
        )


@routine
def search_record(record: Bytes, search: Search) -> bool:
    """Loads a read and finds its fits. False if it has nothing to gain, or no haplotype explains it."""
    read = search.read
    if not read_blocks(record, search.tile, read):
        return False
    near = variants_near(search.candidates, read)
    if len(near) == 0:
        return False
    read_bases(record, read)
    if is_perfect(read, search.tile) or not read_qualities(record, read):
        return False
    _find_fits(search, near)
    return _is_explained(search.fits[search.best], read.length)


@inline
def _is_explained(fit: Fit, length: int) -> bool:
    """Accepts a clip on one side, as for an adapter. With clips on both, two thirds must be aligned."""
    if fit.start == 0 or fit.end == length:
        return fit.end - fit.start >= min(MIN_EXPLAINED, length // 2)
    return 3 * (fit.end - fit.start) >= 2 * length


@routine
def _find_fits(search: Search, near: Variants) -> None:
    """Hill-climbs from the reference and from the read's own haplotype, one variant at a time.

    Of two gaps that lie close together, neither helps alone, so the likeliest are also tried in pairs.
    """
    own = _fit_own(search, near)
    _add_local_variants(search, near)
    search.tried_count = 0
    _try(search, own)
    _try(search, REFERENCE)
    for choice in range(search.local_count):
        _try(search, 1 << choice)
        _try(search, _toggled(search, own, choice))
    for choice in range(min(search.local_count, PAIRED_CHOICES)):
        for other in range(choice):
            _try(search, _toggled(search, 1 << other, choice))
    for _ in range(MAX_CLIMB_ROUNDS):
        best = search.best
        for choice in range(search.local_count):
            _try(search, _toggled(search, search.fits[best].haplotype, choice))
        if search.best == best:
            return


@routine
def _fit_own(search: Search, near: Variants) -> int:
    """Makes the read's own gaps its first local variants, and their fit its first. Returns the haplotype."""
    read, pool = search.read, search.candidates.pool
    own_variants(read, search.tile.bases, search.local_variants, pool, len(pool) - MAX_LENGTH)
    search.local_count = read.block_count - 1
    for number in range(search.local_count):
        own = search.local_variants[number]
        own.cost, own.number = novel_cost(read.scores, own), NOT_CANDIDATE
        for other in range(len(near)):
            if are_equal(own, near[other], pool):
                own.cost, own.number = near[other].cost, near[other].number
    fit = search.fits[0]
    fit.haplotype, fit.origin = (1 << search.local_count) - 1, read.blocks[0].diagonal
    _fit(search, path_of(search, fit.haplotype), fit, NO_FIT)
    search.fit_count, search.best = 1, 0
    return fit.haplotype


@routine
def _add_local_variants(search: Search, near: Variants) -> None:
    """Adds the cheapest candidates. One that costs FIT_MARGIN more than the read's own fit cannot matter."""
    local_variants, owned = search.local_variants, search.local_count
    limit = search.fits[0].cost + FIT_MARGIN
    for number in range(len(near)):
        variant, at = near[number], search.local_count
        is_wanted = variant.cost < limit
        for own in range(owned):
            is_wanted &= local_variants[own].number != variant.number
        if not is_wanted:
            continue
        search.local_count = min(at + 1, MAX_LOCAL_VARIANTS)
        at = min(at, MAX_LOCAL_VARIANTS - 1)
        while at > owned and local_variants[at - 1].cost > variant.cost:
            local_variants[at] = local_variants[at - 1]
            at -= 1
        local_variants[at] = variant
        if search.local_count == MAX_LOCAL_VARIANTS:
            limit = local_variants[MAX_LOCAL_VARIANTS - 1].cost


@routine
def _toggled(search: Search, haplotype: int, choice: int) -> int:
    """Removes the variant if the haplotype has it. Otherwise adds it, and removes any that it touches."""
    if haplotype >> choice & 1:
        return haplotype ^ 1 << choice
    variant, others = search.local_variants[choice], haplotype
    while others:
        number, others = trailing_zeros(others), others & others - 1
        other = search.local_variants[number]
        if other.start <= variant.start + variant.deleted and variant.start <= other.start + other.deleted:
            haplotype ^= 1 << number
    return haplotype | 1 << choice


@routine
def _try(search: Search, haplotype: int) -> None:
    count = search.tried_count
    if count_ones(haplotype) <= MAX_VARIANTS and not _holds(search.tried[:count], haplotype):
        search.tried[count], search.tried_count = haplotype, count + 1
        fit_haplotype(search, haplotype, search.fits[search.best].cost + FIT_MARGIN, True)


@inline
def _holds(values: Int64s, value: int) -> bool:
    for at in range(len(values)):
        if values[at] == value:
            return True
    return False


@routine
def path_of(search: Search, haplotype: int) -> Variants:
    """The haplotype's variants, sorted by start. Valid until the next call."""
    path, count = search.path, 0
    while haplotype:
        variant, at = search.local_variants[trailing_zeros(haplotype)], count
        while at and path[at - 1].start > variant.start:
            path[at] = path[at - 1]
            at -= 1
        path[at] = variant
        count, haplotype = count + 1, haplotype & haplotype - 1
    return path[:count]


@routine
def fit_haplotype(search: Search, haplotype: int, limit: int, keep: bool) -> bool:
    """Tries each origin that leaves one of the read's blocks where it is.

    Returns whether any costs less than `limit`. With `keep`, those join the fits.
    """
    read, path = search.read, path_of(search, haplotype)
    if cost_of(path) >= limit:
        return False
    is_found, growth, count = False, 0, 0
    for passed in range(len(path) + 1):
        for block in range(read.block_count):
            origin = read.blocks[block].diagonal + growth
            if _holds(search.origins[:count], origin):
                continue
            search.origins[count], count = origin, count + 1
            fit = search.fits[search.fit_count]
            fit.haplotype, fit.origin = haplotype, origin
            _fit(search, path, fit, limit)
            is_found |= fit.cost < limit
            if keep and fit.cost < limit and search.fit_count < MAX_FITS:
                search.best = search.fit_count if fit.cost < search.fits[search.best].cost else search.best
                search.fit_count += 1
        if passed < len(path):
            growth += path[passed].inserted - path[passed].deleted
    return is_found


@inline
def cost_of(path: Variants) -> int:
    cost = 0
    for number in range(len(path)):
        cost += path[number].cost
    return cost


@routine
def _fit(search: Search, path: Variants, fit: Fit, limit: int) -> None:
    """Given its origin, finds the fit's best clips and its cost, if that is below `limit`."""
    read = search.read
    clip, whole = read.scores.clip, read.match_sums[read.length]
    build_haplotype(search, path, fit.origin)
    entry = cost_of(path)
    cost, start = entry, 0  # of the best alignment that reaches the base in hand
    fit.cost = NO_FIT
    for step in range(0, read.length, VECTOR_BYTES):
        unlike = mismatches(read, step, search.haplotype_bases)
        while unlike:
            at, unlike = step + trailing_zeros(unlike), unlike & unlike - 1
            if cost + clip + whole - read.match_sums[at] < fit.cost:
                fit.start, fit.end, fit.cost = start, at, cost + clip + whole - read.match_sums[at]
            cost += read.mismatch_costs[at]
            if entry + clip + read.match_sums[at + 1] < cost:
                start, cost = at + 1, entry + clip + read.match_sums[at + 1]
            if cost > min(fit.cost, limit):  # it can only grow
                return
    if cost <= fit.cost:
        fit.start, fit.end, fit.cost = start, read.length, cost


@routine
def build_haplotype(search: Search, path: Variants, origin: int) -> None:
    """Writes the haplotype's bases under the read into `search.haplotype_bases`."""
    reference, haplotype_bases = search.tile.with_snvs, search.haplotype_bases[: search.read.length]
    coordinate, offset = 0, -origin
    for number in range(len(path)):
        variant = path[number]
        offset = _copy_piece(haplotype_bases, offset, reference[coordinate : variant.start])
        offset = _copy_piece(haplotype_bases, offset, inserted_bases(variant, search.candidates.pool))
        coordinate = variant.start + variant.deleted
    _copy_piece(haplotype_bases, offset, reference[coordinate:])


@routine
def _copy_piece(haplotype_bases: Bytes, offset: int, piece: Bytes) -> int:
    """Copies as much of a piece that starts at `offset` as lies under the read. Returns where it ends."""
    low, high = max(offset, 0), min(offset + len(piece), len(haplotype_bases))
    if low < high:
        copy(haplotype_bases, low, piece[low - offset : high - offset])
    return offset + len(piece)
