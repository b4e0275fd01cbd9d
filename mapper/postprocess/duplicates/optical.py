"""Optical duplicates: copies of a template that lie close together on the flow cell."""

import numpy as np

from mapper.io.kernel_text import COLON, ZERO, is_digit
from mapper.postprocess.duplicates.libraries import text_hash
from mapper.postprocess.sorting.order import run_numbers, stable_order
from seedmap_runtime.jit import Bytes, Int32s, Int64s, Table, inline, kernel, routine

NO_TILE = 0
MAX_OPTICAL_DEPTH = 300_000  # pairs with one lower end; Picard has this limit for a set of duplicates
_OLD_COLONS, _NEW_COLONS = 4, 6  # in machine:lane:tile:x:y, and in machine:run:flow cell:lane:tile:x:y
_MAX_DIGITS = 9


@routine
def place_of(name: Bytes, seed: int) -> tuple[int, int, int]:
    """The tile, x and y in an Illumina read name, which may end with a UMI. NO_TILE for any other name.

    The tile is a hash of `seed` and of the name up to x, so it differs between lanes and flow cells.
    """
    colons = x_start = y_start = 0
    for at in range(len(name)):
        if name[at] == COLON:
            colons += 1
            if colons <= _NEW_COLONS:
                x_start, y_start = y_start, at + 1
    x, y = _number(name[x_start:]), _number(name[y_start:])
    if min(x, y) < 0 or not (colons == _OLD_COLONS or _NEW_COLONS <= colons <= _NEW_COLONS + 1):
        return NO_TILE, 0, 0
    return text_hash(seed, name[:x_start]) >> 32 | 1, x, y


@inline
def _number(text: Bytes) -> int:
    """The number that starts the text, or -1."""
    value = digits = 0
    while digits < min(len(text), _MAX_DIGITS) and is_digit(text[digits]):
        value, digits = 10 * value + text[digits] - ZERO, digits + 1
    return value if digits else -1


def are_optical(rows: Table, sets: Int64s, is_duplicate: Table, distance: int) -> Table:
    """Which rows are optical duplicates. Each argument has an element for each row.

    A set's templates form a cluster if steps of at most `distance`, in x and in y, lead from one to another.
    All of a cluster are optical but one: the set's kept template, or else the one with the lowest x and y.
    """
    order = stable_order(sets, rows["tile"], rows["y"] // (distance + 1), rows["x"])
    clusters, parents = np.empty((2, len(rows)), np.int64)
    tiles = run_numbers(sets[order], rows["tile"][order])
    cluster_places(tiles, rows["x"][order], rows["y"][order], distance, parents)
    clusters[order] = parents
    order = stable_order(clusters, is_duplicate.astype(np.int64), rows["x"], rows["y"])
    is_optical = np.empty(len(rows), bool)
    is_optical[order] = np.diff(clusters[order], prepend=-1) == 0
    return is_optical


@kernel
def cluster_places(tiles: Int64s, xs: Int32s, ys: Int32s, distance: int, parents: Int64s) -> None:
    """Gives the places of each cluster the same parent. All arrays are (places,).

    Places are sorted by tile, *band* (y // (distance + 1)) and x. Within a band only x matters. In the band
    below, those within reach on one side of x are joined already, so one link to each side is enough.
    """
    below = start = beside = 0  # where the band below and this band start, and where the one below passes x
    for number in range(len(parents)):
        parents[number], previous = number, max(number - 1, 0)
        step = ys[number] // (distance + 1) - ys[previous] // (distance + 1)
        if number == 0 or tiles[number] != tiles[previous] or step:
            below = beside = start if tiles[number] == tiles[previous] and step == 1 else number
            start = number
        elif xs[number] - xs[previous] <= distance:
            _join(parents, number, previous)
        while beside < start and xs[beside] < xs[number]:
            beside += 1
        for side in range(-1, 2, 2):
            other = beside + min(side, 0)
            while below <= other < start and abs(xs[other] - xs[number]) <= distance:
                if ys[number] - ys[other] <= distance:
                    _join(parents, number, other)
                    break
                other += side
    for number in range(len(parents)):
        parents[number] = _root(parents, number)


@routine
def _join(parents: Int64s, one: int, other: int) -> None:
    one, other = _root(parents, one), _root(parents, other)
    parents[max(one, other)] = min(one, other)


@routine
def _root(parents: Int64s, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
