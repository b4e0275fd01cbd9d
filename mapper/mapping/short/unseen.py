"""How much the loci that the search has not seen could weigh.

Say the read really came from an unseen copy of the locus that was found. Take a seed that matches the found
locus and whose hits were all followed. The copy was not among them, so it differs from the found locus
there, and the read has an error that happens to undo that difference. Each such seed that overlaps no
other needs one more such coincidence, so a few of them make an unseen copy very unlikely.
"""

import math

from index.bases import WORD_BASES, base_mask
from index.genome import is_plain_interval
from index.panel import NO_STRETCH
from index.seeds import FLANKS
from mapper.align.profile import expected_errors, perfect_score, read_word, typical_score
from mapper.align.xdrop import CENTRE
from mapper.data.alignments import NONE
from mapper.mapping.common.hits import diagonal_of
from mapper.mapping.common.seeding import LOCATED, NOT_TAKEN
from mapper.mapping.common.state import (
    NO_SCORE,
    Candidate,
    Context,
    Query,
    Seed,
    forward_interval,
    oriented_word,
    scores_for,
)
from mapper.mapping.short.diagonals import covers_contig
from mapper.model.constants import (
    COPIES_PER_HIT,
    COPY_DIVERGENCE,
    DIVERGED_COST,
    EXTRA_SEEDS_WORTH,
    MAX_POOR_FIT,
    MISSED_REPEAT,
    REPORT_SCORE,
    UNIQUE_SEED_COPIES,
)
from mapper.model.scoring import PHRED, good_mismatch_cost, odds_to_score
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import leading_zeros

NAT = PHRED * 10 / math.log(10)  # score units in one unit of natural logarithm


@routine
def weigh_unseen(context: Context, query: Query, against: int) -> int:
    """The summed score of unseen loci for the part of the read that candidate `against` aligns."""
    if against == NONE or query.candidates[against].score <= REPORT_SCORE:
        query.copies = 0
        return REPORT_SCORE + foreign_doubt(context, query)
    found = query.candidates[against]
    poor_fit = _poor_fit(context, query, found)
    if query.is_diverged:  # round 5 found this locus or could have, so it would not miss one that fits better
        poor_fit = poor_fit * (100 - query.extra_share) // 100
    query.copies = odds_to_score(_expected_copies(query))
    coincidences = odds_to_score(_coincidences(context, query, found))
    searched = EXTRA_SEEDS_WORTH * query.extra_share // 100
    # Beside a locus with a low prior, as on an ALT contig, an unseen one is taken to have the same.
    return found.score + min(found.prior, 0) + poor_fit + query.copies + coincidences - searched


@inline
def _poor_fit(context: Context, query: Query, found: Candidate) -> int:
    """A read that fits worse than its qualities promise may fit a copy better.

    This is the Poisson deviance of its losses, counted in mismatches of a good base. Bases on either side of
    a whole contig are no loss.
    """
    profile, scores = query.profile, scores_for(context, query)
    start, end = (found.start, found.end) if covers_contig(context, found) else (0, profile.length)
    perfect, penalty = perfect_score(profile, start, end), good_mismatch_cost(scores)
    expected = (perfect - typical_score(profile, start, end) + 1) / penalty
    observed = (perfect - found.score) / penalty
    if observed <= expected:
        return 0
    return min(int(observed * odds_to_score(observed / expected) - NAT * (observed - expected)), MAX_POOR_FIT)


@inline
def _expected_copies(query: Query) -> float:
    doublings = seeds = 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.located == LOCATED and seed.count:
            doublings, seeds = doublings + 63 - leading_zeros(seed.count), seeds + 1
    # The geometric mean, since one high-occurrence seed says little about the rest of the read.
    return UNIQUE_SEED_COPIES + COPIES_PER_HIT * ((1 << doublings // max(seeds, 1)) - 1)


@inline
def _covered(context: Context, seed: Seed) -> tuple[int, int]:
    flank = FLANKS[seed.taken_depth]
    return seed.offset - flank, seed.offset + context.seeds.pattern.span + flank


@routine
def _coincidences(context: Context, query: Query, found: Candidate) -> float:
    """Their joint chance, over as many followed, matching seeds as fit side by side."""
    chance, last_chance, last_start, last_end = 1.0, 1.0, found.start, found.start
    flawless = found.score == perfect_score(query.profile, 0, query.profile.length)
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.taken_depth == NOT_TAKEN:
            continue
        low, high = _covered(context, seed)
        replaces = last_start <= low and high < last_end
        fits = high <= found.end and (low >= last_end or replaces)
        if fits and (flawless or _matches(context, query, seed, found)):
            if not replaces:
                chance, last_start = chance * last_chance, last_end
            last_chance = min(COPY_DIVERGENCE * expected_errors(query.profile, low, high) / 3, 1.0)
            last_end = high
    return chance * last_chance


@inline
def _matches(context: Context, query: Query, seed: Seed, found: Candidate) -> bool:
    if seed.count == 1 and seed.taken_depth == 0:  # its hit may lie between two of the candidate's gaps
        diagonal = diagonal_of(context.seeds, seed, context.seeds.entries[seed.first])
        if found.stretch == NO_STRETCH and abs(diagonal) < context.panel.start:
            return abs(2 * diagonal - found.start_diagonal - found.end_diagonal) <= 2 * CENTRE
    if seed.count == 0:
        return False
    if _matches_at(context, query, seed, found.start_diagonal):
        return True
    gapped = found.end_diagonal != found.start_diagonal
    return gapped and _matches_at(context, query, seed, found.end_diagonal)


@routine
def _matches_at(context: Context, query: Query, seed: Seed, diagonal: int) -> bool:
    low, high = _covered(context, seed)
    start, end = forward_interval(diagonal + low, diagonal + high)
    if not is_plain_interval(context.genome, start, end):
        return False
    for at in range(low, high, WORD_BASES):
        cared = base_mask(min(high - at, WORD_BASES)) if seed.taken_depth else context.seeds.pattern.mask
        if (read_word(query.profile, at) ^ oriented_word(context.genome, diagonal + at)) & cared:
            return False
    return True


@inline
def has_unfollowed_hits(query: Query) -> bool:
    """Whether some seed had too many hits to follow them all."""
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.located == LOCATED and seed.count > 0 and seed.taken_depth > 0:
            return True
    return False


@routine
def foreign_doubt(context: Context, query: Query) -> int:
    """The odds that the read is not foreign, but has errors in every followed seed.

    Seeds count if they overlap by no more than half. If any seed had too many hits to follow, the read may
    be from a repeat, and the chance is MISSED_REPEAT at least.
    """
    missed, free_from = 1.0, 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if seed.taken_depth != NOT_TAKEN:
            low, high = _covered(context, seed)
            if low >= free_from:
                errors = expected_errors(query.profile, low, high)
                missed, free_from = missed * errors / (1 + errors), (low + high) // 2
    rarity = DIVERGED_COST * query.is_diverged
    return context.native_prior + max(
        odds_to_score(missed) - rarity, MISSED_REPEAT if has_unfollowed_hits(query) else NO_SCORE
    )
