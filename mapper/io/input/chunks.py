"""Gathers reads from blocks into chunks, bringing mates together."""

from collections.abc import Iterator

from index.text import quoted
from mapper.data.reads import CHUNK_BASES, CHUNK_READS, FIRST, SECOND, SINGLE, SLACK, Read, Reads
from mapper.io.input.batches import Batch, add_row, clear_slack, copy_padded, next_row
from mapper.io.input.feeds import Feed
from mapper.io.input.names import shared_length
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Counter, inline, kernel, routine

# Where a read's mate is.
NOWHERE, OTHER_FILE, NEXT_BY_NAME, NEXT_BY_FLAG = range(4)
# Why `gather` returns.
_BLOCK_USED_UP, _CHUNK_DONE, _MUST_GROW, _NOT_MATES = range(4)


class Gathering(Bundle):
    mates: int  # NOWHERE, OTHER_FILE, NEXT_BY_NAME or NEXT_BY_FLAG
    fragments: Counter  # single reads and pairs so far
    orphans: Counter  # reads that are flagged as paired, but have no mate beside them


class Chunker:
    """Iterates over chunks. It holds two blocks: one of each file, or one file's current and next."""

    def __init__(self, feeds: list[Feed], mates: int) -> None:
        self._feeds, self.gathering = feeds, Gathering(mates, 0, 0)
        self._none = Batch.with_room(0, 0, 0, 0)

    def __iter__(self) -> Iterator[Reads]:
        blocks = [self._next(self._feeds[0])]
        blocks.append(self._next(self._feeds[-1]) if blocks[0].count or len(self._feeds) == 2 else self._none)
        chunk = Batch.with_room(0, 0, 0, 0)
        while blocks[0].count:
            outcome = gather(blocks[0], blocks[1], self.gathering, chunk)
            if outcome == _CHUNK_DONE:
                sizes = [size + size // 16 + 256 for size in chunk.used]  # the next is likely to be alike
                yield chunk.finish()
                chunk = Batch.with_room(*sizes)
            elif outcome == _MUST_GROW:
                chunk = chunk.grown(*(2 * (a + b) for a, b in zip(blocks[0].used, blocks[1].used)))
            elif outcome == _NOT_MATES:
                raise self._mismatch(blocks)
            else:
                blocks = self._advance(blocks)
        if blocks[1].count:
            raise self._mismatch(blocks)
        if chunk.count:
            yield chunk.finish()

    def _next(self, feed: Feed, spent: Batch | None = None) -> Batch:
        return feed.next_block(spent) or self._none

    def _advance(self, blocks: list[Batch]) -> list[Batch]:
        if self.gathering.mates == OTHER_FILE:
            pairs = zip(self._feeds, blocks)
            return [self._next(feed, block) if block.taken == block.count else block for feed, block in pairs]
        return [blocks[1], self._next(self._feeds[0], blocks[0]) if blocks[1].count else self._none]

    def _mismatch(self, blocks: list[Batch]) -> SeedmapError:
        (first, second), done = self._feeds, self.gathering.fragments
        if not (blocks[0].count and blocks[1].count):
            short, long = (second, first) if blocks[0].count else (first, second)
            return SeedmapError(
                f"{short.name} ends after record {done:,}, but its mates in {long.name} go on"
            )
        rows = [block.rows[block.taken] for block in blocks]
        names = [
            quoted(b.names[r["name_start"] :][: r["name_length"]].tobytes()) for b, r in zip(blocks, rows)
        ]
        return SeedmapError(
            f"record {done + 1:,} is {names[0]} in {first.name} but {names[1]} in {second.name}: "
            "mates must have the same names, in the same order"
        )


@kernel
def gather(block: Batch, other: Batch, gathering: Gathering, chunk: Batch) -> int:
    """Moves reads from the blocks into the chunk, and gives the reason why it stopped."""
    outcome = _move_reads(block, other, gathering, chunk)
    clear_slack(chunk)
    return outcome


@inline
def _move_reads(block: Batch, other: Batch, gathering: Gathering, chunk: Batch) -> int:
    while block.taken < block.count:
        row = block.rows[block.taken]
        if gathering.mates == OTHER_FILE:
            if other.taken == other.count:
                return _BLOCK_USED_UP if other.count else _NOT_MATES
            mate_block, mate_at = other, other.taken
        else:
            mate_block, mate_at = (block, block.taken + 1) if block.taken + 1 < block.count else (other, 0)
        length = 0
        if gathering.mates != NOWHERE and mate_at < mate_block.count:
            length = _pair_name_length(block, row, mate_block, mate_block.rows[mate_at], gathering.mates)
        if length:
            moved = _move_pair(
                block, row, mate_block, mate_block.rows[mate_at], gathering.mates, length, chunk
            )
            mate_block.taken += int(moved)
        elif gathering.mates == OTHER_FILE:
            return _NOT_MATES
        else:
            moved = _has_room(chunk, row, row)
            if moved:
                _move(block, row, SINGLE, row.name_length, chunk)
                gathering.orphans += int(gathering.mates == NEXT_BY_FLAG and row.mate != SINGLE)
        if not moved:
            return _MUST_GROW
        block.taken += 1
        gathering.fragments += 1
        if chunk.bases_used >= CHUNK_BASES or chunk.count >= CHUNK_READS:
            return _CHUNK_DONE
    return _BLOCK_USED_UP


@inline
def _pair_name_length(block: Batch, row: Read, mate_block: Batch, mate: Read, mates: int) -> int:
    """The length of the pair's name, or 0 if the two reads are not mates."""
    if mates == NEXT_BY_FLAG and row.mate + mate.mate != FIRST + SECOND:
        return 0
    if mates == NEXT_BY_NAME and row.mate == mate.mate == FIRST:
        return 0
    return shared_length(block, row, mate_block, mate)


@inline
def _has_room(chunk: Batch, row: Read, mate: Read) -> bool:
    return (
        (chunk.count + 2 <= len(chunk.rows))
        & (chunk.bases_used + row.length + mate.length + SLACK <= len(chunk.bases))
        & (chunk.names_used + row.name_length + mate.name_length + SLACK <= len(chunk.names))
        & (chunk.tags_used + row.tags_length + mate.tags_length + SLACK <= len(chunk.tags))
    )


@inline
def _move_pair(
    block: Batch, row: Read, mate_block: Batch, mate: Read, mates: int, name_length: int, chunk: Batch
) -> bool:
    if not _has_room(chunk, row, mate):
        return False
    if mates != OTHER_FILE and row.mate == SECOND and mate.mate == FIRST:
        block, row, mate_block, mate = mate_block, mate, block, row
    _move(block, row, FIRST, name_length, chunk)
    _move(mate_block, mate, SECOND, name_length, chunk)
    return True


@routine
def _move(block: Batch, source: Read, mate: int, name_length: int, chunk: Batch) -> None:
    row = next_row(chunk)
    row.length, row.name_length, row.tags_length = source.length, name_length, source.tags_length
    row.read_group, row.mate, row.has_qualities = source.read_group, mate, source.has_qualities
    row.failed_qc = source.failed_qc
    copy_padded(chunk.bases, row.start, block.bases, source.start, row.length)
    copy_padded(chunk.qualities, row.start, block.qualities, source.start, row.length)
    copy_padded(chunk.names, row.name_start, block.names, source.name_start, name_length)
    copy_padded(chunk.tags, row.tags_start, block.tags, source.tags_start, row.tags_length)
    add_row(chunk, row)
