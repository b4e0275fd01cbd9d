"""Lets each read vouch for the variants of its best haplotype, and for the SNVs that remain on it.

Mappers draw many wrong gaps near the ends of reads. Each fits its own reads no better than the true
variant does, so it gets no votes.
"""

import numpy as np

from index.bases import is_plain
from index.jit import Bundle, Counter, Int64s, kernel, routine
from index.jit.scalars import trailing_zeros
from mapper.formats.bam_file import Records, record_at
from mapper.realign.haplotypes import UNLISTED, Search, fit_haplotype, search_record
from mapper.realign.limits import MAX_LENGTH, VOTE_MARGIN
from mapper.realign.placement import UNPLACED, Placement, project

SNV_FLANK = 10  # nearer to an end, a mismatch may come from a gap that is not drawn


class Substitutions(Bundle):
    seen: Int64s  # each a place, shifted up by four bits, and a letter
    placement: Placement
    count: Counter = 0

    @classmethod
    def scratch(cls) -> "Substitutions":
        return cls(np.empty(1 << 16, np.int64), Placement.scratch())


@kernel
def vote(records: Records, first: int, search: Search, substitutions: Substitutions) -> int:
    """Fills `substitutions` afresh, from record `first` on. Returns the first record that found no room."""
    substitutions.count = 0
    for number in range(first, len(records.starts) - 1):
        if substitutions.count + MAX_LENGTH > len(substitutions.seen):
            return number
        if not search_record(record_at(records, number), search):
            continue
        best = search.fits[search.best]
        left = best.haplotype
        while left:
            choice, left = trailing_zeros(left), left & left - 1
            variant = search.menu[choice]
            without = fit_haplotype(search, best.haplotype ^ 1 << choice, False)
            if variant.number != UNLISTED and without >= best.cost + VOTE_MARGIN:
                search.catalogue.votes[variant.number] += 1
        if project(search, best, substitutions.placement):
            _note_substitutions(search, substitutions)
    return len(records.starts) - 1


@routine
def _note_substitutions(search: Search, substitutions: Substitutions) -> None:
    read, placement = search.read, substitutions.placement
    for offset in range(placement.start + SNV_FLANK, placement.end - SNV_FLANK):
        place, letter = placement.places[offset], read.letters[offset]
        if place == UNPLACED or letter & search.tile.tolerant[place]:
            continue
        if is_plain(letter) and read.loss[offset] > VOTE_MARGIN:
            substitutions.seen[substitutions.count] = place << 4 | letter
            substitutions.count += 1
