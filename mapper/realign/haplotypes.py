"""Scores a read against the haplotypes that the variants around it can form.

A haplotype is a set of variants from the read's *menu*, one bit for each. Haplotypes have no gaps against
the read, so a *fit* only chooses where the read starts on one and what is clipped. Its cost is what it scores
below a perfect match, plus the cost of its variants.
"""

from typing import Annotated

import numpy as np

from index.jit import Bundle, Bytes, Counter, Int32, Int64, Int64s, Row, Table, inline, routine
from index.jit.scalars import copy, count_ones, trailing_zeros
from index.jit.vectors import VECTOR_BYTES
from mapper.realign.catalogue import UNLISTED, Catalogue, variants_near
from mapper.realign.limits import MARGIN, MAX_GAPS, MAX_LENGTH
from mapper.realign.reads import ROOM, AlignedRead, is_perfect, mismatches, read_blocks, read_letters, weigh
from mapper.realign.tiles import Tile
from mapper.realign.variants import (
    Variant,
    Variants,
    are_equal,
    inserted_letters,
    novel_cost,
    own_variants,
)

MENU_SIZE = 32
MAX_VARIANTS = MAX_GAPS + 2  # in one haplotype
MAX_ROUNDS = 4  # of the climb
PAIRED_CHOICES = 6  # the first on the menu, which are also tried two at a time
MIN_EXPLAINED = 40  # bases, or half of a shorter read
MAX_FITS = 256
REFERENCE = 0  # the haplotype without variants
NO_FIT = 1 << 30


class Fit(Row):
    haplotype: Int64
    origin: Int32  # where offset 0 lies on the haplotype, whose places are the tile's up to its first variant
    start: Int32  # the offsets that are not clipped
    end: Int32
    cost: Int32


class Search(Bundle):
    tile: Tile
    catalogue: Catalogue
    read: AlignedRead
    menu: Variants  # the read's own gaps come first
    path: Variants  # one haplotype's variants, in order
    spelled: Bytes  # that haplotype's letters under the read
    origins: Int64s  # that were tried on it
    tried: Int64s  # haplotypes
    fits: Annotated[Table, Fit]  # the first is the read's own; the others were near the best when found
    menu_count: Counter = 0
    tried_count: Counter = 0
    fit_count: Counter = 0
    best: Counter = 0  # in `fits`

    @classmethod
    def scratch(cls, tile: Tile, catalogue: Catalogue, read: AlignedRead) -> "Search":
        return cls(
            tile,
            catalogue,
            read,
            menu=Variant.zeros(MENU_SIZE),
            path=Variant.zeros(MAX_VARIANTS),
            spelled=np.zeros(ROOM, np.uint8),
            origins=np.zeros((MAX_GAPS + 1) * (MAX_VARIANTS + 1), np.int64),
            tried=np.zeros((MAX_ROUNDS + 2) * MENU_SIZE + PAIRED_CHOICES**2, np.int64),
            fits=Fit.zeros(MAX_FITS + 1),
        )


@routine
def search_record(record: Bytes, search: Search) -> bool:
    """Takes in a read and finds its fits. False if it has nothing to gain, or no haplotype explains it."""
    read = search.read
    if not read_blocks(record, search.tile, read):
        return False
    near = variants_near(search.catalogue, read)
    if len(near) == 0:
        return False
    read_letters(record, read)
    if is_perfect(read, search.tile) or not weigh(record, read):
        return False
    _find_fits(search, near)
    return _is_explained(search.fits[search.best], read.length)


@inline
def _is_explained(fit: Fit, length: int) -> bool:
    """A read that runs into an adapter is, but not a scrap from the middle of a chimera."""
    if fit.start == 0 or fit.end == length:
        return fit.end - fit.start >= min(MIN_EXPLAINED, length // 2)
    return 3 * (fit.end - fit.start) >= 2 * length


@routine
def _find_fits(search: Search, near: Variants) -> None:
    """Climbs from the reference and from the read's own haplotype, one variant at a time.

    Neither of two gaps that lie close together helps on its own, so the likeliest are also tried in pairs.
    """
    own = _fit_own(search, near)
    _fill_menu(search, near)
    search.tried_count = 0
    _try(search, own)
    _try(search, REFERENCE)
    for choice in range(search.menu_count):
        _try(search, 1 << choice)
        _try(search, _toggled(search, own, choice))
    for choice in range(min(search.menu_count, PAIRED_CHOICES)):
        for other in range(choice):
            _try(search, _toggled(search, 1 << other, choice))
    for _ in range(MAX_ROUNDS):
        best = search.best
        for choice in range(search.menu_count):
            _try(search, _toggled(search, search.fits[best].haplotype, choice))
        if search.best == best:
            return


@routine
def _fit_own(search: Search, near: Variants) -> int:
    """Starts the menu and the fits with what the read's CIGAR says. Returns that haplotype."""
    read, pool = search.read, search.catalogue.pool
    own_variants(read, search.tile.letters, search.menu, pool, len(pool) - MAX_LENGTH)
    search.menu_count = read.block_count - 1
    for number in range(search.menu_count):
        own = search.menu[number]
        own.cost, own.number = novel_cost(read.scores, own), UNLISTED
        for other in range(len(near)):
            if are_equal(own, near[other], pool):
                own.cost, own.number = near[other].cost, near[other].number
    fit = search.fits[0]
    fit.haplotype, fit.origin = (1 << search.menu_count) - 1, read.blocks[0].diagonal
    _fit(search, path_of(search, fit.haplotype), fit, NO_FIT)
    search.fit_count, search.best = 1, 0
    return fit.haplotype


@routine
def _fill_menu(search: Search, near: Variants) -> None:
    """Adds the cheapest variants. One that costs much more than the read's own fit could not matter."""
    menu, owned = search.menu, search.menu_count
    limit = search.fits[0].cost + MARGIN
    for number in range(len(near)):
        variant, at = near[number], search.menu_count
        is_wanted = variant.cost < limit
        for own in range(owned):
            is_wanted &= menu[own].number != variant.number
        if not is_wanted:
            continue
        search.menu_count = min(at + 1, MENU_SIZE)
        at = min(at, MENU_SIZE - 1)
        while at > owned and menu[at - 1].cost > variant.cost:
            menu[at] = menu[at - 1]
            at -= 1
        menu[at] = variant
        if search.menu_count == MENU_SIZE:
            limit = menu[MENU_SIZE - 1].cost


@routine
def _toggled(search: Search, haplotype: int, choice: int) -> int:
    """Without that variant if it has it; else with it, in place of any that it touches."""
    if haplotype >> choice & 1:
        return haplotype ^ 1 << choice
    variant, others = search.menu[choice], haplotype
    while others:
        number, others = trailing_zeros(others), others & others - 1
        other = search.menu[number]
        if other.start <= variant.start + variant.deleted and variant.start <= other.start + other.deleted:
            haplotype ^= 1 << number
    return haplotype | 1 << choice


@routine
def _try(search: Search, haplotype: int) -> None:
    count = search.tried_count
    if count_ones(haplotype) <= MAX_VARIANTS and not _holds(search.tried[:count], haplotype):
        search.tried[count], search.tried_count = haplotype, count + 1
        fit_haplotype(search, haplotype, search.fits[search.best].cost + MARGIN, True)


@inline
def _holds(values: Int64s, value: int) -> bool:
    for at in range(len(values)):
        if values[at] == value:
            return True
    return False


@routine
def path_of(search: Search, haplotype: int) -> Variants:
    path, count = search.path, 0
    while haplotype:
        variant, at = search.menu[trailing_zeros(haplotype)], count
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
    clip, whole = read.scores.clip, read.worth[read.length]
    spell(search, path, fit.origin)
    entry = cost_of(path)
    cost, start = entry, 0  # of the best alignment that reaches the base in hand
    fit.cost = NO_FIT
    for step in range(0, read.length, VECTOR_BYTES):
        unlike = mismatches(read, step, search.spelled)
        while unlike:
            at, unlike = step + trailing_zeros(unlike), unlike & unlike - 1
            if cost + clip + whole - read.worth[at] < fit.cost:
                fit.start, fit.end, fit.cost = start, at, cost + clip + whole - read.worth[at]
            cost += read.loss[at]
            if entry + clip + read.worth[at + 1] < cost:
                start, cost = at + 1, entry + clip + read.worth[at + 1]
            if cost > min(fit.cost, limit):  # it can only grow
                return
    if cost <= fit.cost:
        fit.start, fit.end, fit.cost = start, read.length, cost


@routine
def spell(search: Search, path: Variants, origin: int) -> None:
    """Lays a haplotype under the read, in `search.spelled`."""
    reference, spelled = search.tile.tolerant, search.spelled[: search.read.length]
    place, offset = 0, -origin
    for number in range(len(path)):
        variant = path[number]
        offset = _lay(spelled, offset, reference[place : variant.start])
        offset = _lay(spelled, offset, inserted_letters(variant, search.catalogue.pool))
        place = variant.start + variant.deleted
    _lay(spelled, offset, reference[place:])


@routine
def _lay(spelled: Bytes, offset: int, piece: Bytes) -> int:
    """Copies as much of a piece that starts at `offset` as lies under the read. Returns where it ends."""
    low, high = max(offset, 0), min(offset + len(piece), len(spelled))
    if low < high:
        copy(spelled, low, piece[low - offset : high - offset])
    return offset + len(piece)
