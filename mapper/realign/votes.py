"""Lets each read vouch for the variants of its best haplotype, and for the SNVs that remain on it.

Mappers draw many wrong gaps near the ends of reads. Each fits its own reads no better than the true
variant does, so it gets no votes.
"""

import numpy as np

from index.bases import is_plain
from index.jit import Bundle, Counter, Int64s, kernel, routine
from index.jit.scalars import trailing_zeros
from mapper.formats.bam_file import Records, record_at
from mapper.realign.catalogue import RIVAL_REACH, UNLISTED
from mapper.realign.haplotypes import Fit, Search, cost_of, fit_haplotype, path_of, search_record
from mapper.realign.limits import MARGIN, MAX_LENGTH, VOTE_MARGIN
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
        best = _likeliest(search)
        left = best.haplotype
        while left:
            choice, left = trailing_zeros(left), left & left - 1
            variant = search.menu[choice]
            is_needless = fit_haplotype(search, best.haplotype ^ 1 << choice, best.cost + VOTE_MARGIN, False)
            if variant.number != UNLISTED and not is_needless:
                _cast(search, best, choice)
        if project(search, best, substitutions.placement):
            _note_substitutions(search, substitutions)
    return len(records.starts) - 1


@routine
def _likeliest(search: Search) -> Fit:
    """Of the fits that are about as good as the best, the one with the commonest variants.

    At depth, an indel recurs with each sequencing error near it, and those are no variants of their own.
    """
    chosen = best = search.fits[search.best]
    lowest = cost_of(path_of(search, best.haplotype))
    for number in range(search.fit_count):
        fit = search.fits[number]
        cost = cost_of(path_of(search, fit.haplotype))
        if fit.cost < best.cost + MARGIN and cost < lowest:
            chosen, lowest = fit, cost
    return chosen


@routine
def _cast(search: Search, chosen: Fit, choice: int) -> None:
    """Counts a vote for a variant of the chosen fit, and notes the others that explain the read as well."""
    own, rivals = search.menu[choice].number, 0
    for number in range(search.fit_count):
        fit = search.fits[number]
        if fit.cost < chosen.cost + MARGIN and not fit.haplotype >> choice & 1:
            rivals |= fit.haplotype & ~chosen.haplotype
    votes = search.catalogue.votes[own]
    votes.count += 1
    votes.sole += int(rivals == 0)
    while rivals:
        rival, rivals = search.menu[trailing_zeros(rivals)].number, rivals & rivals - 1
        if rival != UNLISTED and abs(rival - own) <= RIVAL_REACH:
            votes.rivals |= 1 << rival - own + RIVAL_REACH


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
