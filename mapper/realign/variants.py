"""Insertions, deletions and replacements, each in its one leftmost spelling.

reference   G T C A C A C A G G      CA inserted: `start` is the first C, and `end` the G after the
haplotype   G T C A C A C A C A G G  repeat. The gap could be drawn anywhere between the two, so only
                ^start      ^end     a read with a base on either side of that stretch *spans* it.
"""

from typing import Annotated

from index.bases import is_plain
from index.jit import Bytes, Int32, Row, Table, inline, routine
from index.jit.scalars import copy
from mapper.realign.limits import MAX_SPAN
from mapper.realign.reads import AlignedRead
from mapper.scoring import GOOD_MATCH, PHRED, Scores, gap_cost

MIN_TANDEM = 8  # bases
MAX_SLIPPAGE = 20  # Phred: how much likelier a gap is in a long repeat


class Variant(Row):
    start: Int32
    end: Int32
    deleted: Int32
    inserted: Int32
    letters_at: Int32  # where the inserted letters are, in a pool that comes with the table
    cost: Int32  # of a read's carrying it
    number: Int32  # in the tile's catalogue


Variants = Annotated[Table, Variant]


@inline
def inserted_letters(variant: Variant, pool: Bytes) -> Bytes:
    return pool[variant.letters_at : variant.letters_at + variant.inserted]


@routine
def novel_cost(scores: Scores, variant: Variant) -> int:
    """Of a variant that only one read speaks for.

    Its inserted bases are then no matches but chance, unless they are further units of a tandem repeat.
    Polymerases slip there, and the more often the longer the repeat is.
    """
    deleted, inserted = variant.deleted, variant.inserted
    cost = (gap_cost(scores, deleted) if deleted else 0) + (gap_cost(scores, inserted) if inserted else 0)
    slack = variant.end - variant.start - deleted
    if slack < max(deleted + inserted, MIN_TANDEM):
        return cost + GOOD_MATCH * inserted
    return cost - PHRED * min(slack, MAX_SLIPPAGE)


@routine
def normalise(variant: Variant, pool: Bytes, reference: Bytes, floor: int) -> None:
    """Moves the variant left, but not below `floor`, and sets its end."""
    letters, start, deleted = inserted_letters(variant, pool), variant.start, variant.deleted
    while deleted and len(letters) and letters[len(letters) - 1] == reference[start + deleted - 1]:
        letters, deleted = letters[: len(letters) - 1], deleted - 1
    while deleted and len(letters) and letters[0] == reference[start]:
        letters, start, deleted = letters[1:], start + 1, deleted - 1
        variant.letters_at += 1
    inserted, slack, floor = len(letters), 0, max(floor, start - MAX_SPAN)
    if deleted and not inserted:
        while start > floor and _same(reference[start - 1], reference[start + deleted - 1]):
            start -= 1
        while slack < MAX_SPAN and _same(reference[start + slack], reference[start + deleted + slack]):
            slack += 1
    elif inserted and not deleted:
        while start > floor and _same(reference[start - 1], letters[inserted - 1]):
            copy(letters, 1, letters[: inserted - 1])
            start -= 1
            letters[0] = reference[start]
        while slack < MAX_SPAN and _same(reference[start + slack], letters[slack % inserted]):
            slack += 1
    variant.start, variant.end = start, start + deleted + slack
    variant.deleted, variant.inserted = deleted, inserted


@inline
def _same(letter: int, other: int) -> bool:
    return letter == other and is_plain(letter)


@routine
def own_variants(read: AlignedRead, reference: Bytes, variants: Variants, pool: Bytes, at: int) -> int:
    """Writes each of the read's gaps, with its letters from pool[at] on. Returns where those end."""
    floor = read.contig_start + 1
    for number in range(read.block_count - 1):
        before, after, variant = read.blocks[number], read.blocks[number + 1], variants[number]
        variant.start = before.end + before.diagonal
        variant.deleted = after.start + after.diagonal - variant.start
        variant.inserted, variant.letters_at = after.start - before.end, at
        copy(pool, at, read.letters[before.end : after.start])
        at += variant.inserted
        normalise(variant, pool, reference, floor)
        floor = variant.start + variant.deleted + 1
    return at


@routine
def are_equal(variant: Variant, other: Variant, pool: Bytes) -> bool:
    if variant.start != other.start or variant.deleted != other.deleted or variant.inserted != other.inserted:
        return False
    for at in range(variant.inserted):
        if pool[variant.letters_at + at] != pool[other.letters_at + at]:
            return False
    return True
