"""Reads under construction: the blocks that parsers fill, and the chunks that are gathered from them."""

import numpy as np

from mapper.data.reads import SLACK, Read, Reads, ReadTable
from seedmap_runtime.jit import Bundle, Bytes, Counter, inline, routine
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, splat, store

BLOCK_READS = 1 << 15  # a round figure, more than a window of 100-base reads holds


class Batch(Bundle):
    """A block or a chunk. In a block, `mate` comes from a read's name or flag, and is not yet checked."""

    rows: ReadTable
    bases: Bytes
    qualities: Bytes
    names: Bytes
    tags: Bytes
    count: Counter
    bases_used: Counter
    names_used: Counter
    tags_used: Counter
    taken: Counter  # the rows of a block that are in a chunk already

    @classmethod
    def with_room(cls, reads: int, bases: int, names: int, tags: int) -> "Batch":
        arrays = [np.empty(size + SLACK, np.uint8) for size in (bases, bases, names, tags)]
        return cls(Read.empty(reads), arrays[0], arrays[1], arrays[2], arrays[3], 0, 0, 0, 0, 0)

    @property
    def used(self) -> tuple[int, int, int, int]:
        """How much is filled, in the order of `with_room`'s parameters."""
        return self.count, self.bases_used, self.names_used, self.tags_used

    def clear(self) -> None:
        self.count = self.bases_used = self.names_used = self.tags_used = self.taken = 0

    def grown(self, *more: int) -> "Batch":
        """A copy with this much more room than is used."""
        larger = Batch.with_room(*(used + extra for used, extra in zip(self.used, more)))
        larger.count, larger.bases_used, larger.names_used, larger.tags_used = self.used
        larger.rows[: self.count] = self.rows[: self.count]
        for source, target in zip(self._bytes_used(0), larger._bytes_used(0)):
            target[:] = source
        return larger

    def finish(self) -> Reads:
        """The reads of a chunk, after `clear_slack`."""
        return Reads(self.rows[: self.count], *self._bytes_used(SLACK))

    def _bytes_used(self, slack: int) -> list[Bytes]:
        return [
            self.bases[: self.bases_used + slack],
            self.qualities[: self.bases_used + slack],
            self.names[: self.names_used + slack],
            self.tags[: self.tags_used + slack],
        ]


@inline
def copy_padded(target: Bytes, at: int, source: Bytes, start: int, length: int) -> None:
    """Copies whole vectors, so it reads and writes up to SLACK bytes too many."""
    done = 0
    while done < length:
        store(target, at + done, load(source, start + done))
        done += VECTOR_BYTES


@routine
def clear_slack(batch: Batch) -> None:
    """Zeroes the SLACK bytes after the used part of each array."""
    zeros = splat(batch.bases, 0)
    store(batch.bases, batch.bases_used, zeros)
    store(batch.qualities, batch.bases_used, zeros)
    store(batch.names, batch.names_used, zeros)
    store(batch.tags, batch.tags_used, zeros)


@inline
def next_row(batch: Batch) -> Read:
    """The row after the last, with its starts set. It does not count until `add_row`."""
    row = batch.rows[batch.count]
    row.start, row.name_start, row.tags_start = batch.bases_used, batch.names_used, batch.tags_used
    return row


@inline
def add_row(batch: Batch, row: Read) -> None:
    batch.count += 1
    batch.bases_used += row.length
    batch.names_used += row.name_length
    batch.tags_used += row.tags_length


@inline
def fill_without_qualities(batch: Batch, row: Read) -> None:
    row.has_qualities = False
    for at in range(row.start, row.start + row.length):
        batch.qualities[at] = 0
