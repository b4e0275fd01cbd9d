"""Sorting in memory, and copying entries into their order."""

from collections.abc import Sequence

import numpy as np

from mapper.io.bam.keyed import Keyed
from mapper.io.bam.reader import padded_buffer
from mapper.io.kernel_text import put_bytes
from seedmap_runtime.jit import Bytes, Int64s, Table, kernel
from seedmap_runtime.jit.scalars import prefetch

# What sorting takes for an entry besides its bytes: its key, serial and start, and seven words of scratch.
ENTRY_BYTES = 80
_AHEAD = 8  # entries between a prefetch and its use; a round figure
_CACHE_LINE, _PREFETCHED_LINES = 64, 6  # as many as a short read's record has


def stable_order(*columns: Table) -> Int64s:
    """The order that sorts rows by columns of integers, the first foremost. Equal rows keep their order.

    numpy sorts words with vector instructions, about ten times as fast as it finds an order. So this is a
    radix sort whose digit is as wide as a word has room for beside the row's number.
    """
    numbers, order = np.arange(len(columns[0]), dtype=np.uint64), None
    number_bits = len(numbers).bit_length()
    for column in reversed(columns) if len(numbers) else ():
        lowest = int(column.min())
        for shift in range(0, (int(column.max()) - lowest).bit_length(), 64 - number_bits):
            words = np.subtract(column if order is None else column[order], lowest, dtype=np.int64).view(
                np.uint64
            )
            words >>= np.uint64(shift)
            words <<= np.uint64(number_bits)
            words |= numbers
            words.sort()
            words &= np.uint64((1 << number_bits) - 1)
            order = words.view(np.int64) if order is None else order[words.view(np.int64)]
    return numbers.view(np.int64) if order is None else order


def sort_keys(keys: Int64s, serials: Int64s) -> tuple[Int64s, Int64s, Int64s]:
    """The order by key and serial, and both in that order. Ties mostly come in the order of their serials."""
    order = stable_order(keys)
    sorted_keys, sorted_serials = keys[order], serials[order]
    if np.any((sorted_keys[1:] == sorted_keys[:-1]) & (sorted_serials[1:] < sorted_serials[:-1])):
        del order, sorted_serials
        order = stable_order(keys, serials)
        sorted_serials = serials[order]
    return order, sorted_keys, sorted_serials


def gathered(data: Bytes, starts: Int64s, order: Int64s) -> tuple[Int64s, Bytes]:
    """The starts and the bytes of a copy of the entries that `order` names."""
    sources, new_starts = np.empty_like(order), np.empty(len(order) + 1, np.int64)
    out = padded_buffer(place_entries(starts, order, sources, new_starts))
    gather_entries(data, sources, new_starts, out)
    return new_starts, out


@kernel
def place_entries(starts: Int64s, order: Int64s, sources: Int64s, new_starts: Int64s) -> int:
    """Notes where the entries that `order` names start, and where their copies will. Returns their size.

    order, sources: (entries,); new_starts: (entries + 1,)
    """
    at = new_starts[0] = 0
    for number in range(len(order)):
        sources[number] = starts[order[number]]
        at = new_starts[number + 1] = at + starts[order[number] + 1] - sources[number]
    return at


@kernel
def gather_entries(data: Bytes, sources: Int64s, starts: Int64s, out: Bytes) -> None:
    """Copies each entry from data[sources[n]] to out[starts[n]]. starts: (entries + 1,)"""
    for number in range(len(sources)):
        ahead = sources[min(number + _AHEAD, len(sources) - 1)]
        size = starts[number + 1] - starts[number]
        for step in range(0, min(size, _PREFETCHED_LINES * _CACHE_LINE), _CACHE_LINE):
            prefetch(data, ahead + step)
        put_bytes(out, starts[number], data[sources[number] : sources[number] + size])


def merged(parts: Sequence[Keyed]) -> Keyed:
    """A sorted copy of the entries of one or more batches."""
    keys, serials, starts = (np.concatenate([part[field] for part in parts]) for field in range(3))
    sizes = np.delete(np.diff(starts), np.cumsum([len(part.starts) for part in parts])[:-1] - 1)
    data = np.concatenate([part.data[part.starts[0] : part.starts[-1]] for part in parts])
    order, keys, serials = sort_keys(keys, serials)
    return Keyed(keys, serials, *gathered(data, np.concatenate([[0], np.cumsum(sizes)]), order))


def run_numbers(*columns: Table) -> Int64s:
    """For each row, the number of its run of equal rows."""
    changes = np.zeros(len(columns[0]), bool)
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    return np.cumsum(changes)
