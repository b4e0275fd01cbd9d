"""Finds the best loci of a long read whose seeds have too many hits to chain them all.

Each seed votes for the diagonals of all its hits, the rarest seeds first. Only the loci with the most votes
get anchors, and the votes of the others tell MAPQ what was left out.
"""

from index.genome import genome_end
from index.pattern import MIXER
from index.seeds import MAX_DEPTH
from mapper.mapping.common.hits import choose_depth, diagonal_of
from mapper.mapping.common.long_state import FILTER_SLOTS, VOTE_SLOTS, Bin, Votes
from mapper.mapping.common.seeding import repeats_earlier
from mapper.mapping.common.state import Candidate, Context, Query, Seed
from mapper.mapping.long.anchors import (
    NUMBER_MASK,
    add_anchor,
    anchor_room,
    has_hits,
    is_in_tandem,
)
from mapper.model.constants import (
    CLEAN_SLACK,
    CLOSE_VOTES,
    FEW_LOCI,
    FIRST_VOTES,
    MAX_LOCI,
    MAX_LOCUS_HITS,
    MAX_VOTES,
    NOISY_SLACK,
    RARE_HITS,
    VOTE_AGREEMENT,
    VOTE_WORTH,
)
from mapper.model.scoring import score_to_odds
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import leading_zeros, shift_down
from seedmap_runtime.jit.sorting import sort

# These bound a query's cost, at some tens of milliseconds.
MAX_SEED_HITS = VOTE_SLOTS // 4
MAX_BINS = VOTE_SLOTS // 2

MIN_BIN_WIDTH = 32  # diagonals


@routine
def anchors_by_vote(context: Context, query: Query, with_tandem: bool) -> Int64s:
    """The hits at the loci with the most votes, and those of rare seeds anywhere, in the read's order."""
    votes = context.scratch.long.votes
    last_voter = _vote(context, query, _voters(context, query, with_tandem))
    _select_loci(context, query)
    anchors, count = anchor_room(context, query), 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if not has_hits(seed) or repeats_earlier(query.seeds, number):
            continue
        choose_depth(context.seeds, query, seed, RARE_HITS, MAX_DEPTH)
        is_rare = seed.chosen_count <= RARE_HITS and (with_tandem or not is_in_tandem(context, seed))
        first = rare_first = seed.chosen_first
        end = rare_end = rare_first + seed.chosen_count * int(is_rare)
        if _choose_hits(context, query, seed, with_tandem) and _rank(seed, number) <= last_voter:
            first, end = seed.chosen_first, seed.chosen_first + min(seed.chosen_count, MAX_SEED_HITS)
        for at in range(first, end):
            if rare_first <= at < rare_end or _is_selected(votes, _key(context, seed, at)):
                count = add_anchor(context, seed, at, anchors, count)
    return anchors[:count]


@routine
def _choose_hits(context: Context, query: Query, seed: Seed, with_tandem: bool) -> bool:
    """Narrows a seed's hits by its flanks only where there are too many. Says whether it may vote."""
    choose_depth(context.seeds, query, seed, MAX_SEED_HITS, MAX_DEPTH)
    if seed.chosen_count == 0:
        choose_depth(context.seeds, query, seed, MAX_SEED_HITS, seed.chosen_depth - 1)
    return with_tandem or not is_in_tandem(context, seed)


@inline
def _rank(seed: Seed, number: int) -> int:
    return seed.chosen_count << 32 | number


@routine
def _voters(context: Context, query: Query, with_tandem: bool) -> Int64s:
    """The ranks of the seeds that may vote, in order."""
    order, count = context.scratch.long.order, 0
    for number in range(query.seed_count):
        seed = query.seeds[number]
        is_new = has_hits(seed) and not repeats_earlier(query.seeds, number)
        if is_new and _choose_hits(context, query, seed, with_tandem):
            order[count] = _rank(seed, number)
            count += 1
    sort(order[:count])
    return order[:count]


@routine
def _vote(context: Context, query: Query, voters: Int64s) -> int:
    """Counts votes until the table or the budget is used up. Returns the rank of the last seed that voted."""
    votes, cast, last_voter = context.scratch.long.votes, 0, 0
    common = agreeing = 0
    _reset(context, voters)
    for rank in range(len(voters)):
        seed = query.seeds[voters[rank] & NUMBER_MASK]
        count = min(seed.chosen_count, MAX_SEED_HITS)
        if rank == 0 and count < seed.chosen_count:
            query.chains.is_high_occurrence = True  # even the rarest seed can show only some of the copies
        is_biased = count < seed.chosen_count and not query.chains.is_high_occurrence
        if is_biased or votes.used_count + count > MAX_BINS or cast + count > MAX_VOTES:
            break
        if cast > FIRST_VOTES + query.profile.length and agreeing < VOTE_AGREEMENT * common:
            break
        for at in range(seed.chosen_first, seed.chosen_first + count):
            agreeing = max(agreeing, _add_vote(votes, _key(context, seed, at), seed.offset))
        cast, common, last_voter = cast + count, common + int(count > RARE_HITS), voters[rank]
    return last_voter


@inline
def _reset(context: Context, voters: Int64s) -> None:
    """A bin is wide enough for the drift that a read's indels cause, and narrower than a typical contig."""
    votes, genome, hits = context.scratch.long.votes, context.genome, 0
    for number in range(votes.used_count):
        used = votes.bins[votes.used[number]]
        used.hits = used.votes = used.is_selected = 0
    for slot in range(FILTER_SLOTS):
        votes.may_be_selected[slot] = False
    for rank in range(len(voters)):
        hits += voters[rank] >> 32
    mean_contig = (genome_end(genome) - genome.starts[0]) // (len(genome.starts) - 1)
    votes.shift = 63 - leading_zeros(max(min(len(voters), mean_contig // 4), MIN_BIN_WIDTH))
    votes.slot_mask = min(1 << 64 - leading_zeros(2 * hits), VOTE_SLOTS) - 1
    votes.used_count = 0


@inline
def _key(context: Context, seed: Seed, entry_number: int) -> int:
    diagonal = diagonal_of(context.seeds, seed, context.seeds.entries[entry_number])
    return diagonal >> context.scratch.long.votes.shift


@inline
def _slot(votes: Votes, key: int) -> int:
    """The slot that holds `key`, or the empty one that would."""
    slot = shift_down(key * MIXER, 48) & votes.slot_mask
    while votes.bins[slot].hits and votes.bins[slot].key != key:
        slot = slot + 1 & votes.slot_mask
    return slot


@inline
def _bin(votes: Votes, key: int) -> Bin:
    return votes.bins[_slot(votes, key)]


@inline
def _is_selected(votes: Votes, key: int) -> bool:
    return votes.may_be_selected[key % FILTER_SLOTS] != 0 and _bin(votes, key).is_selected != 0


@inline
def _add_vote(votes: Votes, key: int, offset: int) -> int:
    """Returns the bin's votes."""
    slot = _slot(votes, key)
    voted = votes.bins[slot]
    if voted.hits == 0:
        votes.used[votes.used_count] = slot
        votes.used_count += 1
    voted.votes += int(voted.hits == 0 or voted.offset != offset)
    voted.key, voted.offset, voted.hits = key, offset, voted.hits + 1
    return voted.votes


@routine
def _select_loci(context: Context, query: Query) -> None:
    votes, order = context.scratch.long.votes, _close_loci(context)
    intact = min(votes.most / max(query.seed_count, 1), 1.0)
    slack, loci, hits = NOISY_SLACK + (CLEAN_SLACK - NOISY_SLACK) * intact, 0, 0
    for rank in range(len(order)):
        locus = votes.bins[order[rank] & NUMBER_MASK]
        if loci >= FEW_LOCI and locus.locus_votes < votes.most - slack:
            break
        if loci == MAX_LOCI or (loci >= 2 and hits > MAX_LOCUS_HITS):
            break
        loci += int(not locus.is_selected)
        for key in range(locus.key - 1, locus.key + 2):
            near = _bin(votes, key)
            hits += near.hits * int(not near.is_selected)
            near.is_selected, votes.may_be_selected[key % FILTER_SLOTS] = near.hits > 0, True


@inline
def _close_loci(context: Context) -> Int64s:
    """Sets `locus_votes`. Returns sort keys of the slots that have nearly the most, best first."""
    votes, order, count = context.scratch.long.votes, context.scratch.long.order, 0
    for number in range(votes.used_count):
        locus = votes.bins[votes.used[number]]
        locus.locus_votes = locus.votes + _bin(votes, locus.key + 1).votes
        votes.most = max(votes.most, locus.locus_votes)
    for number in range(votes.used_count):
        locus = votes.bins[votes.used[number]]
        if locus.locus_votes >= CLOSE_VOTES * votes.most:
            order[count] = -locus.locus_votes << 32 | votes.used[number]
            count += 1
    sort(order[:count])
    return order[:count]


@routine
def left_out_odds(context: Context, chosen: Candidate, least_lag: int) -> float:
    """The summed odds, against the locus with the most votes, of close ones that got no anchors.

    Each is behind by what its votes say, and by `least_lag` at least.
    """
    votes, odds = context.scratch.long.votes, 0.0
    for number in range(votes.used_count if votes.most else 0):
        locus = votes.bins[votes.used[number]]
        is_close = locus.locus_votes >= CLOSE_VOTES * votes.most
        if is_close and not locus.is_selected and chosen.start - MIN_BIN_WIDTH <= locus.offset < chosen.end:
            odds += score_to_odds(-max(VOTE_WORTH * (votes.most - locus.locus_votes), least_lag))
    return odds
