"""Collects evidence of indels: the gaps in CIGARs, and the gaps that would explain reads' ends.

An end that is clipped, or full of mismatches, is a *tail*. If one of its k-mers occurs nearby in the
reference, one gap may explain it. If not, it may lie in a long insertion, and is kept for assembly.
"""

import numpy as np

from mapper.io.bam.reader import Records, record_at
from mapper.model.scoring import gap_cost
from mapper.realign.parameters import (
    FIT_MARGIN,
    MAX_GAPS,
    MAX_INDEL_LENGTH,
    MAX_LENGTH,
    MAX_TAIL_DIAGONALS,
    MAX_TAIL_GAP,
    MIN_KEPT_TAIL,
    MIN_TAIL_ANCHOR,
    TAIL_KMER,
)
from mapper.realign.reads import (
    ROOM,
    AlignedRead,
    Block,
    is_perfect,
    last_block,
    read_bases,
    read_blocks,
    read_qualities,
)
from mapper.realign.tiles import Tile
from mapper.realign.variants import Variant, Variants, normalise, own_variants
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32s, inline, kernel, routine
from seedmap_runtime.jit.scalars import copy, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

DEPTH_BITS = 3  # depth is counted at every eighth base
LEFTWARD, RIGHTWARD = -1, 1
_ROWS_PER_READ = 3 * (MAX_GAPS + 1)  # each block can give its own gap, and one row for each direction


class Observations(Bundle):
    """The gaps and tails of some reads.

    A tail is stored as an insertion at its breakpoint, with LEFTWARD or RIGHTWARD as its `number`.
    """

    gaps: Variants
    tails: Variants
    pool: Bytes  # the bases of insertions and tails
    depth_steps: Int32s  # the change in depth at every eighth base of the tile
    running: Int32s  # (ROOM,) scratch: the cumulative score along a block's diagonal
    gap_count: Counter = 0
    tail_count: Counter = 0
    pool_used: Counter = 0

    @classmethod
    def scratch(cls, tile: Tile) -> "Observations":
        steps = np.zeros((len(tile.bases) >> DEPTH_BITS) + 1, np.int32)
        pool = np.empty(1 << 18, np.uint8)
        return cls(Variant.empty(4096), Variant.empty(4096), pool, steps, np.zeros(ROOM, np.int32))


@kernel
def observe_variants(
    records: Records, first: int, tile: Tile, read: AlignedRead, observed: Observations
) -> int:
    """Refills `observed` from record `first` on. Returns the first record for which there was no room."""
    observed.gap_count = observed.tail_count = observed.pool_used = 0
    for number in range(first, len(records.starts) - 1):
        if max(observed.gap_count, observed.tail_count) + _ROWS_PER_READ > len(observed.gaps):
            return number
        if observed.pool_used + _ROWS_PER_READ * MAX_LENGTH > len(observed.pool):
            return number
        record = record_at(records, number)
        if not read_blocks(record, tile, read):
            continue
        observed.depth_steps[read.blocks[0].start + read.blocks[0].diagonal >> DEPTH_BITS] += 1
        observed.depth_steps[(last_block(read).end + last_block(read).diagonal >> DEPTH_BITS) + 1] -= 1
        read_bases(record, read)
        if is_perfect(read, tile) or not read_qualities(record, read):
            continue
        first_own = observed.gap_count
        observed.pool_used = own_variants(
            read, tile.bases, observed.gaps[first_own:], observed.pool, observed.pool_used
        )
        observed.gap_count += read.block_count - 1
        for block in range(read.block_count):
            if read.blocks[block].end - read.blocks[block].start >= MIN_TAIL_ANCHOR:
                for step in range(LEFTWARD, RIGHTWARD + 1, 2):
                    _examine_tail(read, block, step, tile, observed)
    return len(records.starts) - 1


@inline
def _score(read: AlignedRead, offset: int, base: int) -> int:
    match = read.match_sums[offset + 1] - read.match_sums[offset]
    return match if read.bases[offset] & base else match - read.mismatch_costs[offset]


@inline
def _extension_range(read: AlignedRead, block: Block, step: int) -> tuple[int, int]:
    """The offset of the block's innermost base, and how many bases lie from there to the read's end."""
    return (block.start, read.length - block.start) if step == RIGHTWARD else (block.end - 1, block.end)


@routine
def _examine_tail(read: AlignedRead, number: int, step: int, tile: Tile, observed: Observations) -> None:
    """Extends a block without gaps to one end of the read, and records a gap or a tail if that fits badly."""
    block, running = read.blocks[number], observed.running
    inner, count = _extension_range(read, block, step)
    score = peak = top = 0
    for walked in range(count):
        offset = inner + step * walked
        score += _score(read, offset, tile.with_snvs[offset + block.diagonal])
        running[walked + 1] = score
        if score > top:
            peak, top = walked + 1, score
    if count - peak < TAIL_KMER // 2:
        return
    shift, junction = _best_gap(read, block, step, peak, tile, running)
    if shift:
        # If the CIGAR has this very gap, it is recorded already.
        beyond = number + step
        if not 0 <= beyond < read.block_count or read.blocks[beyond].diagonal != block.diagonal + shift:
            variant, inserted = observed.gaps[observed.gap_count], max(-shift * step, 0)
            offset = inner + junction if step == RIGHTWARD else inner + 1 - junction - inserted
            _store_bases(variant, read.bases[offset : offset + inserted], observed)
            variant.start = offset + block.diagonal + (0 if step == RIGHTWARD else shift)
            variant.deleted = max(shift * step, 0)
            normalise(variant, observed.pool, tile.bases, read.contig_start + 1)
            observed.gap_count += 1
    elif count - peak >= MIN_KEPT_TAIL and peak >= MIN_TAIL_ANCHOR:
        tail, length = observed.tails[observed.tail_count], min(count - peak, MAX_INDEL_LENGTH)
        edge = inner + peak if step == RIGHTWARD else inner + 1 - peak
        offset = edge if step == RIGHTWARD else edge - length
        _store_bases(tail, read.bases[offset : offset + length], observed)
        tail.start, tail.number = edge + block.diagonal, step
        observed.tail_count += 1


@inline
def _store_bases(variant: Variant, bases: Bytes, observed: Observations) -> None:
    variant.bases_at, variant.inserted = observed.pool_used, len(bases)
    copy(observed.pool, observed.pool_used, bases)
    observed.pool_used += len(bases)


@routine
def _best_gap(
    read: AlignedRead, block: Block, step: int, peak: int, tile: Tile, running: Int32s
) -> tuple[int, int]:
    """The best gap's change of diagonal, and how many bases precede it. 0 unless it wins by FIT_MARGIN."""
    inner, count = _extension_range(read, block, step)
    best = max(running[count], running[peak] - read.scores.clip) + FIT_MARGIN
    best_shift = best_junction = tries = 0
    for kmer_end in range(count, max(peak + TAIL_KMER // 2, TAIL_KMER) - 1, -TAIL_KMER):
        kmer = inner + kmer_end - TAIL_KMER if step == RIGHTWARD else inner + 1 - kmer_end
        for lowest in range(-MAX_TAIL_GAP, MAX_TAIL_GAP, VECTOR_BYTES):
            found = _find_kmer(read.bases[kmer:], tile.bases[kmer + block.diagonal + lowest :])
            while found and tries < MAX_TAIL_DIAGONALS:
                shift, found = lowest + trailing_zeros(found), found & found - 1
                if shift and shift != best_shift:
                    score, junction = _score_gap(read, block, step, shift, tile, running)
                    tries += 1
                    if score > best:
                        best, best_shift, best_junction = score, shift, junction
    return best_shift, best_junction


@inline
def _find_kmer(kmer: Bytes, bases: Bytes) -> int:
    """A bit for each of the first 64 positions at which the k-mer starts."""
    found = -1
    for at in range(TAIL_KMER):
        found &= mask_bits(load(bases, at) == kmer[at])
    return found


@routine
def _score_gap(
    read: AlignedRead, block: Block, step: int, shift: int, tile: Tile, running: Int32s
) -> tuple[int, int]:
    """The best score with one gap onto the shifted diagonal, and how many bases come before that gap."""
    inner, count = _extension_range(read, block, step)
    inserted, cost = max(-shift * step, 0), gap_cost(read.scores, abs(shift))
    score = best = -(1 << 30)
    junction = best_junction = 0
    for walked in range(TAIL_KMER + inserted, count):
        if running[walked - inserted] - cost > score:
            score, junction = running[walked - inserted] - cost, walked - inserted
        offset = inner + step * walked
        score += _score(read, offset, tile.with_snvs[offset + block.diagonal + shift])
        ending = score if walked == count - 1 else score - read.scores.clip
        if ending > best:
            best, best_junction = ending, junction
    return best, best_junction
