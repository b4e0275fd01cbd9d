"""Insertions, deletions and replacements, each in its left-aligned form.

reference   G T C A C A C A G G      CA inserted: `start` is the first C, and `end` the G after the
haplotype   G T C A C A C A C A G G  repeat. The gap could be drawn anywhere between the two, so only
                ^start      ^end     a read with a base on either side of that stretch *spans* it.
"""

from typing import Annotated

from index.bases import is_plain
from mapper.model.scoring import GOOD_MATCH, PHRED, Scores, gap_cost
from mapper.realign.parameters import MAX_SLIPPAGE, MAX_SPAN, MIN_TANDEM
from mapper.realign.reads import AlignedRead
from seedmap_runtime.jit import Bytes, Int32, Row, Table, inline, routine
from seedmap_runtime.jit.scalars import copy


class Variant(Row):
    start: Int32
    end: Int32
    deleted: Int32
    inserted: Int32
    bases_at: Int32  # where the inserted bases are, in a pool that comes with the table
    cost: Int32  # added to the cost of each fit that has it
    number: Int32  # among the tile's candidates


Variants = Annotated[Table, Variant]


@inline
def inserted_bases(variant: Variant, pool: Bytes) -> Bytes:
    return pool[variant.bases_at : variant.bases_at + variant.inserted]


@routine
def novel_cost(scores: Scores, variant: Variant) -> int:
    """The cost of a variant that only one read shows.

    Its inserted bases earn no match score, unless they are further units of a tandem repeat. There the gap
    costs less, the longer the repeat is, since polymerases slip.
    """
    deleted, inserted = variant.deleted, variant.inserted
    cost = (gap_cost(scores, deleted) if deleted else 0) + (gap_cost(scores, inserted) if inserted else 0)
    slack = variant.end - variant.start - deleted
    if slack < max(deleted + inserted, MIN_TANDEM):
        return cost + GOOD_MATCH * inserted
    return cost - PHRED * min(slack, MAX_SLIPPAGE)


@routine
def normalise(variant: Variant, pool: Bytes, reference: Bytes, floor: int) -> None:
    """Trims the variant, left-aligns it no further than `floor`, and sets its end.

    It gives a variant the one form by which all reads count it, so it sees only the reference, and never
    passes a mismatch. `mapper.align.cigars.normalise_gaps` places gaps in one read's CIGAR, and may pass one.
    """
    bases, start, deleted = inserted_bases(variant, pool), variant.start, variant.deleted
    while deleted and len(bases) and bases[len(bases) - 1] == reference[start + deleted - 1]:
        bases, deleted = bases[: len(bases) - 1], deleted - 1
    while deleted and len(bases) and bases[0] == reference[start]:
        bases, start, deleted = bases[1:], start + 1, deleted - 1
        variant.bases_at += 1
    inserted, slack, floor = len(bases), 0, max(floor, start - MAX_SPAN)
    if deleted and not inserted:
        while start > floor and _same(reference[start - 1], reference[start + deleted - 1]):
            start -= 1
        while slack < MAX_SPAN and _same(reference[start + slack], reference[start + deleted + slack]):
            slack += 1
    elif inserted and not deleted:
        while start > floor and _same(reference[start - 1], bases[inserted - 1]):
            copy(bases, 1, bases[: inserted - 1])
            start -= 1
            bases[0] = reference[start]
        while slack < MAX_SPAN and _same(reference[start + slack], bases[slack % inserted]):
            slack += 1
    variant.start, variant.end = start, start + deleted + slack
    variant.deleted, variant.inserted = deleted, inserted


@inline
def _same(base: int, other: int) -> bool:
    return base == other and is_plain(base)


@routine
def own_variants(read: AlignedRead, reference: Bytes, variants: Variants, pool: Bytes, at: int) -> int:
    """Writes the read's gaps as variants, with their bases from pool[at] on. Returns where those end."""
    floor = read.contig_start + 1
    for number in range(read.block_count - 1):
        before, after, variant = read.blocks[number], read.blocks[number + 1], variants[number]
        variant.start = before.end + before.diagonal
        variant.deleted = after.start + after.diagonal - variant.start
        variant.inserted, variant.bases_at = after.start - before.end, at
        copy(pool, at, read.bases[before.end : after.start])
        at += variant.inserted
        normalise(variant, pool, reference, floor)
        floor = variant.start + variant.deleted + 1
    return at


@routine
def are_equal(variant: Variant, other: Variant, pool: Bytes) -> bool:
    if variant.start != other.start or variant.deleted != other.deleted or variant.inserted != other.inserted:
        return False
    for at in range(variant.inserted):
        if pool[variant.bases_at + at] != pool[other.bases_at + at]:
            return False
    return True
