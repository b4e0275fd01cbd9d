"""Finds what reads say of variants: the gaps in their CIGARs, and the gaps that would explain their ends.

An end that is clipped, or full of mismatches, is a *tail*. If a word of it occurs nearby in the reference,
one gap may join the two. If not, the tail may lie in a long insertion, and is kept for assembly.
"""

import numpy as np

from index.jit import Bundle, Bytes, Counter, Int32s, inline, kernel, routine
from index.jit.scalars import copy, trailing_zeros
from index.jit.vectors import VECTOR_BYTES, load, mask_bits
from mapper.formats.bam_file import Records, record_at
from mapper.realign.limits import MARGIN, MAX_GAP, MAX_GAPS, MAX_LENGTH
from mapper.realign.reads import (
    ROOM,
    AlignedRead,
    Block,
    is_perfect,
    last_block,
    read_blocks,
    read_letters,
    weigh,
)
from mapper.realign.tiles import Tile
from mapper.realign.variants import Variant, Variants, normalise, own_variants
from mapper.scoring import gap_cost

WORD = 12
REACH = 128  # the longest gap that one tail can propose
MAX_TRIES = 48  # diagonals for one tail
MIN_ANCHOR = 16  # bases in the block that a tail hangs from
MIN_KEPT_TAIL = 16
DEPTH_BITS = 3  # depth is counted at every eighth place
LEFTWARD, RIGHTWARD = -1, 1
_ROWS_PER_READ = 3 * (MAX_GAPS + 1)


class Sightings(Bundle):
    """A tail is filed like an insertion where it leaves the reference. Its `number` is its direction."""

    gaps: Variants
    tails: Variants
    pool: Bytes
    depth_steps: Int32s  # how the depth changes, along the tile
    running: Int32s  # scratch: the score of a block and its tail so far, base by base
    gap_count: Counter = 0
    tail_count: Counter = 0
    pool_used: Counter = 0

    @classmethod
    def scratch(cls, tile: Tile) -> "Sightings":
        steps = np.zeros((len(tile.letters) >> DEPTH_BITS) + 1, np.int32)
        pool = np.empty(1 << 18, np.uint8)
        return cls(Variant.empty(4096), Variant.empty(4096), pool, steps, np.zeros(ROOM, np.int32))


@kernel
def sight_variants(records: Records, first: int, tile: Tile, read: AlignedRead, seen: Sightings) -> int:
    """Fills `seen` afresh, from record `first` on. Returns the first record for which there was no room."""
    seen.gap_count = seen.tail_count = seen.pool_used = 0
    for number in range(first, len(records.starts) - 1):
        if max(seen.gap_count, seen.tail_count) + _ROWS_PER_READ > len(seen.gaps):
            return number
        if seen.pool_used + _ROWS_PER_READ * MAX_LENGTH > len(seen.pool):
            return number
        record = record_at(records, number)
        if not read_blocks(record, tile, read):
            continue
        seen.depth_steps[read.blocks[0].start + read.blocks[0].diagonal >> DEPTH_BITS] += 1
        seen.depth_steps[(last_block(read).end + last_block(read).diagonal >> DEPTH_BITS) + 1] -= 1
        read_letters(record, read)
        if is_perfect(read, tile) or not weigh(record, read):
            continue
        first_own = seen.gap_count
        seen.pool_used = own_variants(read, tile.letters, seen.gaps[first_own:], seen.pool, seen.pool_used)
        seen.gap_count += read.block_count - 1
        for block in range(read.block_count):
            if read.blocks[block].end - read.blocks[block].start >= MIN_ANCHOR:
                for step in range(LEFTWARD, RIGHTWARD + 1, 2):
                    _follow_tail(read, block, step, tile, seen)
    return len(records.starts) - 1


@inline
def _score(read: AlignedRead, offset: int, letter: int) -> int:
    match = read.worth[offset + 1] - read.worth[offset]
    return match if read.letters[offset] & letter else match - read.loss[offset]


@inline
def _way_out(read: AlignedRead, block: Block, step: int) -> tuple[int, int]:
    """The offset of the block's innermost base, and how many bases lie from there to the read's end."""
    return (block.start, read.length - block.start) if step == RIGHTWARD else (block.end - 1, block.end)


@routine
def _follow_tail(read: AlignedRead, number: int, step: int, tile: Tile, seen: Sightings) -> None:
    """Walks along a block's diagonal to one end of the read, and files what explains a tail there."""
    block, running = read.blocks[number], seen.running
    inner, count = _way_out(read, block, step)
    score = peak = top = 0
    for walked in range(count):
        offset = inner + step * walked
        score += _score(read, offset, tile.tolerant[offset + block.diagonal])
        running[walked + 1] = score
        if score > top:
            peak, top = walked + 1, score
    if count - peak < WORD // 2:
        return
    shift, junction = _best_jump(read, block, step, peak, tile, running)
    if shift:
        # The gap that the CIGAR has here is filed already.
        beyond = number + step
        if not 0 <= beyond < read.block_count or read.blocks[beyond].diagonal != block.diagonal + shift:
            variant, inserted = seen.gaps[seen.gap_count], max(-shift * step, 0)
            offset = inner + junction if step == RIGHTWARD else inner + 1 - junction - inserted
            _file(variant, read.letters[offset : offset + inserted], seen)
            variant.start = offset + block.diagonal + (0 if step == RIGHTWARD else shift)
            variant.deleted = max(shift * step, 0)
            normalise(variant, seen.pool, tile.letters, read.contig_start + 1)
            seen.gap_count += 1
    elif count - peak >= MIN_KEPT_TAIL and peak >= MIN_ANCHOR:
        tail, length = seen.tails[seen.tail_count], min(count - peak, MAX_GAP)
        edge = inner + peak if step == RIGHTWARD else inner + 1 - peak
        offset = edge if step == RIGHTWARD else edge - length
        _file(tail, read.letters[offset : offset + length], seen)
        tail.start, tail.number = edge + block.diagonal, step
        seen.tail_count += 1


@inline
def _file(variant: Variant, letters: Bytes, seen: Sightings) -> None:
    variant.letters_at, variant.inserted = seen.pool_used, len(letters)
    copy(seen.pool, seen.pool_used, letters)
    seen.pool_used += len(letters)


@routine
def _best_jump(
    read: AlignedRead, block: Block, step: int, peak: int, tile: Tile, running: Int32s
) -> tuple[int, int]:
    """The change of diagonal that clearly beats staying on the block's, or 0; and after how many bases."""
    inner, count = _way_out(read, block, step)
    best = max(running[count], running[peak] - read.scores.clip) + MARGIN
    best_shift = best_junction = tries = 0
    for word_end in range(count, max(peak + WORD // 2, WORD) - 1, -WORD):
        word = inner + word_end - WORD if step == RIGHTWARD else inner + 1 - word_end
        for lowest in range(-REACH, REACH, VECTOR_BYTES):
            found = _find_word(read.letters[word:], tile.letters[word + block.diagonal + lowest :])
            while found and tries < MAX_TRIES:
                shift, found = lowest + trailing_zeros(found), found & found - 1
                if shift and shift != best_shift:
                    score, junction = _jump(read, block, step, shift, tile, running)
                    tries += 1
                    if score > best:
                        best, best_shift, best_junction = score, shift, junction
    return best_shift, best_junction


@inline
def _find_word(word: Bytes, letters: Bytes) -> int:
    """A bit for each of the first 64 places at which the word starts."""
    found = -1
    for at in range(WORD):
        found &= mask_bits(load(letters, at) == word[at])
    return found


@routine
def _jump(
    read: AlignedRead, block: Block, step: int, shift: int, tile: Tile, running: Int32s
) -> tuple[int, int]:
    """The best score with one gap onto the shifted diagonal, and how many bases come before that gap."""
    inner, count = _way_out(read, block, step)
    inserted, cost = max(-shift * step, 0), gap_cost(read.scores, abs(shift))
    score = best = -(1 << 30)
    junction = best_junction = 0
    for walked in range(WORD + inserted, count):
        if running[walked - inserted] - cost > score:
            score, junction = running[walked - inserted] - cost, walked - inserted
        offset = inner + step * walked
        score += _score(read, offset, tile.tolerant[offset + block.diagonal + shift])
        ending = score if walked == count - 1 else score - read.scores.clip
        if ending > best:
            best, best_junction = ending, junction
    return best, best_junction
