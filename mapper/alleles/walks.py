"""Follows one read across the region, through its gaps, its other parts and its clipped ends."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from mapper.alleles.site import Gap, Site

WORD = 14  # of a clipped end, to find it in the reference
INNER_WORD = 20  # a match that stops short of the read's end must be longer, not to be there by chance
SHORT_CLIP = 7  # fewer bases are a sequencing error or two at the read's end
MISMATCH_WEIGHT = 4
OPEN_BASES = 20  # of an end that has no place, to tell its allele by
WHOLE, OPEN_LEFT, OPEN_RIGHT = range(3)
# How Illumina's TruSeq and Nextera adapters start, on the forward and on the reverse strand.
_ADAPTERS = ("AGATCGGAAG", "CTGTCTCTTA", "CTTCCGATCT", "TAAGAGACAG")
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
    """The read's offsets from `start` to `end` take the place of the reference from `low` to `high`."""

    side: int  # WHOLE, OPEN_LEFT or OPEN_RIGHT. An open walk leaves the reference in the region for good.
    start: int
    end: int
    low: int
    high: int
    gaps: tuple[Gap, ...]


def blocks_of(cigar: str, position: int, unstored: int = 0) -> list[Block]:
    """`unstored` bases at the read's start are not in the record's sequence."""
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
    """None if the read does not span the region. `parts` are its other alignments on the same strand."""
    for part in sorted(parts, key=lambda part: abs(part[0].start - blocks[0].start)):
        if part[0].start >= 0 and part[-1].end >= blocks[-1].end + WORD and blocks[-1].stop < site.end + WORD:
            blocks = _joined(blocks, part) or blocks
        elif part[0].start <= blocks[0].start - WORD and blocks[0].first > site.start - WORD:
            blocks = _joined(part, blocks) or blocks
    if site.start - WORD <= blocks[0].first and blocks[0].start >= WORD:
        blocks = _joined(_placed(site, bases, blocks[0], -1), blocks) or blocks
    if blocks[-1].stop <= site.end + WORD and len(bases) - blocks[-1].end >= WORD:
        blocks = _joined(blocks, _placed(site, bases, blocks[-1], 1)) or blocks
    if blocks[0].start < 0 or blocks[-1].end > len(bases):
        return None
    return _across(site, bases, _tightened(site, bases, blocks), reverse)


def _joined(left: list[Block], right: list[Block]) -> list[Block]:
    """One chain of both, without what `right` repeats of the read or the reference. Empty if that is all."""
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
    """The longest match of the clipped end beyond `anchor`, if any; of equals, the nearest."""
    low, high = (anchor.end, len(bases)) if step > 0 else (0, anchor.start)
    words = {*range(low, high - WORD, max(WORD, (high - low) // 8)), high - WORD}
    found = [
        _extended(site, bases, Block(at, at + WORD, diagonal), low, high)
        for at in words
        for diagonal in _diagonals(site, bases[at : at + WORD], at, anchor.diagonal)
    ]
    found = [block for block in found if block.length >= INNER_WORD or not _stops_short(block, bases, step)]
    found.sort(key=lambda block: (-block.length, abs(block.diagonal - anchor.diagonal)))
    return found[:1]


def _stops_short(block: Block, bases: str, step: int) -> bool:
    return block.end < len(bases) if step > 0 else block.start > 0


def _diagonals(site: Site, word: str, offset: int, diagonal: int) -> Iterator[int]:
    """Of the word's nearest occurrence on either side of where it would be without a gap."""
    expected = max(offset + diagonal - site.origin, 0)
    if len(set(word)) > 2:
        for at in (site.text.find(word, expected), site.text.rfind(word, 0, expected + WORD - 1)):
            if at >= 0:
                yield site.origin + at - offset


def _extended(site: Site, bases: str, block: Block, low: int, high: int) -> Block:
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
    """Where bases replace others, the blocks take back those at either end that are the reference's."""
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
    found = Walk(WHOLE, start, end, low, high, tuple(map(site.leftmost, gaps)))
    if first.first <= site.start and last.stop >= site.end:
        return found
    return _short_of_the_far_edge(site, bases, found, blocks, reverse)


def _short_of_the_far_edge(
    site: Site, bases: str, found: Walk, blocks: list[Block], reverse: bool
) -> Walk | None:
    """A read counts if it starts outside the region, and only an insertion keeps it from reaching across.

    It is counted from the end where sequencing began, or a long insertion would count twice.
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
    if any(adapter in bases[max(edge - OPEN_BASES, 0) : edge + OPEN_BASES] for adapter in _ADAPTERS):
        return None
    if reverse:
        return found._replace(side=OPEN_LEFT, start=edge - OPEN_BASES)
    return found._replace(side=OPEN_RIGHT, end=edge + OPEN_BASES)
