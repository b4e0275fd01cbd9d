"""Counts the reads that support each candidate, and the SNVs that remain on their best haplotypes.

Mappers place many wrong gaps near the ends of reads. Such a gap fits its own reads no better than the true
variant does, so it gets no support.
"""

import numpy as np

from index.bases import is_plain
from mapper.io.bam.reader import Records, record_at
from mapper.realign.candidates import COMPETITOR_REACH, NOT_CANDIDATE
from mapper.realign.haplotypes import Fit, Search, cost_of, fit_haplotype, path_of, search_record
from mapper.realign.parameters import FIT_MARGIN, MAX_LENGTH, SNV_FLANK, SUPPORT_MARGIN
from mapper.realign.projection import INSERTED_BASE, Projection, project
from seedmap_runtime.jit import Bundle, Counter, Int64s, kernel, routine
from seedmap_runtime.jit.scalars import trailing_zeros


class Substitutions(Bundle):
    observed: Int64s  # each is coordinate << 4 | base
    projection: Projection
    count: Counter = 0

    @classmethod
    def scratch(cls) -> "Substitutions":
        return cls(np.empty(1 << 16, np.int64), Projection.scratch())


@kernel
def count_support(records: Records, first: int, search: Search, substitutions: Substitutions) -> int:
    """Adds to the candidates' support, and refills `substitutions`, from record `first` on.

    Returns the first record for which there was no room.
    """
    substitutions.count = 0
    for number in range(first, len(records.starts) - 1):
        if substitutions.count + MAX_LENGTH > len(substitutions.observed):
            return number
        if not search_record(record_at(records, number), search):
            continue
        best = _likeliest(search)
        left = best.haplotype
        while left:
            choice, left = trailing_zeros(left), left & left - 1
            variant = search.local_variants[choice]
            is_needless = fit_haplotype(
                search, best.haplotype ^ 1 << choice, best.cost + SUPPORT_MARGIN, False
            )
            if variant.number != NOT_CANDIDATE and not is_needless:
                _add_support(search, best, choice)
        if project(search, best, substitutions.projection):
            _note_substitutions(search, substitutions)
    return len(records.starts) - 1


@routine
def _likeliest(search: Search) -> Fit:
    """Of the fits that are about as good as the best, the one with the commonest variants.

    At depth, an indel recurs with each sequencing error near it. Those copies must not gain support.
    """
    chosen = best = search.fits[search.best]
    lowest = cost_of(path_of(search, best.haplotype))
    for number in range(search.fit_count):
        fit = search.fits[number]
        cost = cost_of(path_of(search, fit.haplotype))
        if fit.cost < best.cost + FIT_MARGIN and cost < lowest:
            chosen, lowest = fit, cost
    return chosen


@routine
def _add_support(search: Search, chosen: Fit, choice: int) -> None:
    """Counts the read for one variant of its fit, and notes the competitors that explain it as well."""
    own, competitors = search.local_variants[choice].number, 0
    for number in range(search.fit_count):
        fit = search.fits[number]
        if fit.cost < chosen.cost + FIT_MARGIN and not fit.haplotype >> choice & 1:
            competitors |= fit.haplotype & ~chosen.haplotype
    support = search.candidates.support[own]
    support.count += 1
    support.exclusive += int(competitors == 0)
    while competitors:
        competitor, competitors = (
            search.local_variants[trailing_zeros(competitors)].number,
            competitors & competitors - 1,
        )
        if competitor != NOT_CANDIDATE and abs(competitor - own) <= COMPETITOR_REACH:
            support.competitors |= 1 << competitor - own + COMPETITOR_REACH


@routine
def _note_substitutions(search: Search, substitutions: Substitutions) -> None:
    read, projection = search.read, substitutions.projection
    for offset in range(projection.start + SNV_FLANK, projection.end - SNV_FLANK):
        coordinate, base = projection.coordinates[offset], read.bases[offset]
        if coordinate == INSERTED_BASE or base & search.tile.with_snvs[coordinate]:
            continue
        if is_plain(base) and read.mismatch_costs[offset] > SUPPORT_MARGIN:
            substitutions.observed[substitutions.count] = coordinate << 4 | base
            substitutions.count += 1
