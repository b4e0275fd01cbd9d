"""Traces one read across the region, through its gaps, its supplementary alignments and its clips."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from mapper.alleles.site import Gap, Site
from mapper.data.adapters import ADAPTERS, NEXTERA, TRUSEQ, on_both_strands

CLIP_KMER = 14  # bases of a clipped end that must match exactly to place it
MIN_INNER_MATCH = 20  # a match that stops short of the read's end needs this many bases, to rule out chance
SHORT_CLIP = 7  # a shorter clip is taken for sequencing errors, and is aligned
MISMATCH_WEIGHT = 4  # matches that one mismatch cancels
OPEN_BASES = 20  # bases of an unplaced end that are kept to identify its allele
SPANNING, OPEN_LEFT, OPEN_RIGHT = range(3)
# The first 10 bases of the TruSeq and Nextera adapters, on both strands.
_ADAPTER_STARTS = [text for name in (TRUSEQ, NEXTERA) for text in on_both_strands(ADAPTERS[name][:10])]
_OPERATION = re.compile(r"(\d+)([MIDNSHP=X])")


class Block(NamedTuple):
    """Bases that are aligned without a gap: offset n lies at position n + diagonal."""

    start: int
    end: int
    diagonal: int

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def first(self) -> int:
        return self.start + self.diagonal

    @property
    def stop(self) -> int:
        return self.end + self.diagonal


class Walk(NamedTuple):
    """A read's path across the region: its bases `start` to `end` replace the reference `low` to `high`."""

    side: int  # SPANNING, or OPEN_LEFT or OPEN_RIGHT if that end of the read lies in an insertion
    start: int
    end: int
    low: int
    high: int
    gaps: tuple[Gap, ...]


def blocks_of(cigar: str, position: int, unstored: int = 0) -> list[Block]:
    """A CIGAR's gapless blocks. `unstored` bases at the read's start are hard-clipped from the record."""
    blocks: list[Block] = []
    offset = -unstored
    for digits, kind in _OPERATION.findall(cigar):
        length = int(digits)
        if kind in "M=X":
            is_joined = blocks and blocks[-1].end == offset and blocks[-1].stop == position
            start = blocks.pop().start if is_joined else offset
            blocks.append(Block(start, offset + length, position - offset))
        offset += length * (kind in "MIS=XH")
        position += length * (kind in "MDN=X")
    return blocks


def walk(site: Site, bases: str, blocks: list[Block], parts: list[list[Block]], reverse: bool) -> Walk | None:
    """Traces a read, or returns None if it shows no allele. `parts` are its SA alignments on this strand."""
    for part in sorted(parts, key=lambda part: abs(part[0].start - blocks[0].start)):
        if (
            part[0].start >= 0
            and part[-1].end >= blocks[-1].end + CLIP_KMER
            and blocks[-1].stop < site.end + CLIP_KMER
        ):
            blocks = _joined(blocks, part) or blocks
        elif part[0].start <= blocks[0].start - CLIP_KMER and blocks[0].first > site.start - CLIP_KMER:
            blocks = _joined(part, blocks) or blocks
    if site.start - CLIP_KMER <= blocks[0].first and blocks[0].start >= CLIP_KMER:
        blocks = _joined(_placed(site, bases, blocks[0], -1), blocks) or blocks
    if blocks[-1].stop <= site.end + CLIP_KMER and len(bases) - blocks[-1].end >= CLIP_KMER:
        blocks = _joined(blocks, _placed(site, bases, blocks[-1], 1)) or blocks
    if blocks[0].start < 0 or blocks[-1].end > len(bases):
        return None
    return _across(site, bases, _tightened(site, bases, blocks), reverse)


def _joined(left: list[Block], right: list[Block]) -> list[Block]:
    """Chains two lists of blocks, trimming from `right` what overlaps `left`. Empty if nothing is left."""
    if not left:
        return []
    while len(left) > 1 and right and left[-1].start >= right[0].start:  # a chance match beyond the junction
        left = left[:-1]
    for number, block in enumerate(right):
        start = max(block.start, left[-1].end, left[-1].stop - block.diagonal)
        if start < block.end:
            return [*left, block._replace(start=start), *right[number + 1 :]]
    return []


def _placed(site: Site, bases: str, anchor: Block, step: int) -> list[Block]:
    """Aligns the clipped end beyond `anchor`: its longest match, the nearest of equals, or nothing."""
    low, high = (anchor.end, len(bases)) if step > 0 else (0, anchor.start)
    kmers = {*range(low, high - CLIP_KMER, max(CLIP_KMER, (high - low) // 8)), high - CLIP_KMER}
    found = [
        _extended(site, bases, Block(at, at + CLIP_KMER, diagonal), low, high)
        for at in kmers
        for diagonal in _diagonals(site, bases[at : at + CLIP_KMER], at, anchor.diagonal)
    ]
    found = [
        block for block in found if block.length >= MIN_INNER_MATCH or not _stops_short(block, bases, step)
    ]
    found.sort(key=lambda block: (-block.length, abs(block.diagonal - anchor.diagonal)))
    return found[:1]


def _stops_short(block: Block, bases: str, step: int) -> bool:
    return block.end < len(bases) if step > 0 else block.start > 0


def _diagonals(site: Site, kmer: str, offset: int, diagonal: int) -> Iterator[int]:
    """The diagonals of the k-mer's nearest occurrence on each side of where it would lie without a gap."""
    expected = max(offset + diagonal - site.origin, 0)
    if len(set(kmer)) > 2:
        for at in (site.text.find(kmer, expected), site.text.rfind(kmer, 0, expected + CLIP_KMER - 1)):
            if at >= 0:
                yield site.origin + at - offset


def _extended(site: Site, bases: str, block: Block, low: int, high: int) -> Block:
    """Extends an exact match both ways without gaps, within the offsets `low` to `high`."""

    def run(offsets: range) -> int:
        score = best = length = 0
        for count, offset in enumerate(offsets, 1):
            at = offset + block.diagonal - site.origin
            score += 1 if 0 <= at < len(site.text) and site.text[at] == bases[offset] else -MISMATCH_WEIGHT
            if score > best:
                best, length = score, count
            elif score < best - 5 * MISMATCH_WEIGHT:
                break
        return length

    before, after = run(range(block.start - 1, low - 1, -1)), run(range(block.end, high))
    return Block(block.start - before, block.end + after, block.diagonal)


def _tightened(site: Site, bases: str, blocks: list[Block]) -> list[Block]:
    """Shrinks each replacement between two blocks, by aligning its end bases that match the reference."""
    tight = blocks[:1]
    for after in blocks[1:]:
        before = tight.pop()
        while _is_replacement(before, after) and bases[after.start - 1] == site.base(after.first - 1):
            after = after._replace(start=after.start - 1)
        while _is_replacement(before, after) and bases[before.end] == site.base(before.stop):
            before = before._replace(end=before.end + 1)
        tight += before, after
    return tight


def _is_replacement(before: Block, after: Block) -> bool:
    return before.end < after.start and before.stop < after.first


def _across(site: Site, bases: str, blocks: list[Block], reverse: bool) -> Walk | None:
    """The part of the read that covers the region, and the gaps that touch it."""
    first, last = blocks[0], blocks[-1]
    if first.first >= site.end or last.stop <= site.start:
        return None
    if first.first > site.start >= first.diagonal and first.start < SHORT_CLIP:
        blocks = [first := first._replace(start=0), *blocks[1:]]
    last = blocks[-1]
    if last.stop < site.end <= len(bases) + last.diagonal and len(bases) - last.end < SHORT_CLIP:
        blocks = [*blocks[:-1], last := last._replace(end=len(bases))]
    between = (Gap(a.stop, b.first - a.stop, bases[a.end : b.start]) for a, b in pairwise(blocks))
    gaps = [gap for gap in between if gap.start - site.end < len(bases) and site.touches(gap)]
    low = min([max(site.start, first.first), *(gap.start for gap in gaps)])
    high = max([min(site.end, last.stop), *(gap.start + gap.deleted for gap in gaps)])
    if low < site.origin or high > site.limit:
        return None
    start = next(max(low - block.diagonal, block.start) for block in blocks if block.stop >= low)
    end = next(min(high - block.diagonal, block.end) for block in blocks[::-1] if block.first <= high)
    found = Walk(SPANNING, start, end, low, high, tuple(map(site.leftmost, gaps)))
    if first.first <= site.start and last.stop >= site.end:
        return found
    return _ending_in_insertion(site, bases, found, blocks, reverse)


def _ending_in_insertion(
    site: Site, bases: str, found: Walk, blocks: list[Block], reverse: bool
) -> Walk | None:
    """Handles a read that does not span the region. It counts only if an insertion is the reason.

    Its 5' end must lie outside the region, or a long insertion would be counted once from each side.
    """
    if reverse:
        is_anchored, available, clipped = blocks[-1].stop >= site.end, found.end, blocks[0].start
    else:
        is_anchored, available = blocks[0].first <= site.start, len(bases) - found.start
        clipped = len(bases) - blocks[-1].end
    if not is_anchored or available < site.end - site.start:
        return None
    if clipped < OPEN_BASES:
        return found if clipped < SHORT_CLIP and any(gap.inserted for gap in found.gaps) else None
    edge = blocks[0].start if reverse else blocks[-1].end
    if any(adapter in bases[max(edge - OPEN_BASES, 0) : edge + OPEN_BASES] for adapter in _ADAPTER_STARTS):
        return None
    if reverse:
        return found._replace(side=OPEN_LEFT, start=edge - OPEN_BASES)
    return found._replace(side=OPEN_RIGHT, end=edge + OPEN_BASES)
