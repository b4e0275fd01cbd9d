"""Chooses a candidate for each read of a fragment, for both mates at once if it is a pair."""

from index.genome import circumference
from index.panel import NO_STRETCH
from mapper.align.profile import perfect_score
from mapper.data.alignments import MAX_MAPQ, NONE
from mapper.mapping.common.candidates import best_joint, choose_alone, is_competitor, tie_break_hash, unpair
from mapper.mapping.common.lifts import first_base
from mapper.mapping.common.state import (
    MAX_CANDIDATES,
    NO_SCORE,
    Candidate,
    Context,
    Query,
    weight,
)
from mapper.mapping.short.extension import extend_with_gaps, is_unpromising, score_candidates
from mapper.mapping.short.mapq import is_weak
from mapper.mapping.short.rescue import prefetch_near, search_near
from mapper.mapping.short.unseen import weigh_unseen
from mapper.model.constants import (
    ARRAY_MAPQ_RANGE,
    EXTENSION_MARGIN,
    MAX_PARTNERS,
    MIN_MATE_SCORE,
    MIN_RESCUER_SCORE,
    REPORT_SCORE,
    TANDEM_COPY_COST,
)
from mapper.model.inserts import DISCORDANT_SHARE, pair_bonus, size_around
from mapper.model.scoring import PHRED, to_score
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.sorting import sort
from seedmap_runtime.jit.vectors import lane_count, load, mask_bits, splat

PROPER_ODDS = to_score(1 / DISCORDANT_SHARE)
MAPQ_RANGE = MAX_MAPQ * PHRED  # what weighs this much less than the choice cannot show in a MAPQ
START_DRIFT = 64  # how far extension can move a candidate's start


@inline
def single_weight(query: Query) -> int:
    """The weight of the read's best explanation without its mate, which may be that it is foreign."""
    return REPORT_SCORE if query.best == NONE else max(weight(query.candidates[query.best]), REPORT_SCORE)


@inline
def bonus_of(context: Context, one: Candidate, other: Candidate) -> int:
    """What the insert size adds to their weights: 0 unless the two form a proper pair."""
    if one.contig != other.contig or (one.diagonal < 0) == (other.diagonal < 0):
        return 0
    size = -first_base(one) - first_base(other)
    bonus = pair_bonus(context.inserts, size_around(size, circumference(context.genome, one.contig)))
    if one.stretch == other.stretch != NO_STRETCH:
        return max(bonus, pair_bonus(context.inserts, size + one.start_lift + other.start_lift))
    return bonus


@routine
def choose_single(context: Context, query: Query) -> None:
    choose_alone(query)
    query.unseen = query.joint_unseen = weigh_unseen(context, query, query.best)


@routine
def choose_pair(context: Context, first: Query, second: Query, rescues: int) -> None:
    """Looks for each mate near the other's candidates, up to `rescues` times, where that could matter."""
    _join(context, first, second)
    if context.settings.rescue:
        found = _rescue(context, first, second, rescues)
        if _rescue(context, second, first, rescues) or found:
            _join(context, first, second)
    first.joint_unseen = _joint_unseen(context, first, second)
    second.joint_unseen = _joint_unseen(context, second, first)


@routine
def _join(context: Context, first: Query, second: Query) -> None:
    """Gives every candidate its `joint` weight and its `partner`, and makes the choice."""
    while True:
        before = single_weight(first) + single_weight(second)
        unpair(first, single_weight(second))
        unpair(second, single_weight(first))
        if not _link_proper_pairs(context, first, second, before):
            break
    first.chosen = best_joint(first, REPORT_SCORE + single_weight(second))
    if first.chosen != NONE and first.candidates[first.chosen].partner != NONE:
        second.chosen = first.candidates[first.chosen].partner
    else:
        second.chosen = second.best if single_weight(second) > REPORT_SCORE else NONE
    first.unseen = weigh_unseen(context, first, first.best if first.chosen == NONE else first.chosen)
    second.unseen = weigh_unseen(context, second, second.best if second.chosen == NONE else second.chosen)


@routine
def _link_proper_pairs(context: Context, first: Query, second: Query, best: int) -> bool:
    """Links the candidates that form proper pairs.

    Returns whether it had to extend candidates, which leaves the weights out of date.
    """
    slack, extended = context.inserts.peak + MAPQ_RANGE, False
    numbers = _list_contenders(context, second, single_weight(second) - slack)
    bar = single_weight(first) - slack
    for number in range(first.candidate_count):
        one, tried = first.candidates[number], 0
        for at in range(
            0, len(numbers) if _ceiling(one) >= bar else 0, lane_count(context.scratch.first_bases)
        ):
            near = _within_reach(context, one, at, len(numbers))
            while near and tried < MAX_PARTNERS:
                partner, near, tried = numbers[at + trailing_zeros(near)], near & near - 1, tried + 1
                other = second.candidates[partner]
                bonus = bonus_of(context, one, other)
                if bonus and _ceiling(one) + _ceiling(other) + bonus >= best - EXTENSION_MARGIN:
                    extended |= _extend_if_due(context, first, number) | _extend_if_due(
                        context, second, partner
                    )
                if bonus:
                    best = max(best, _link(one, number, other, partner, bonus))
    return extended


@inline
def _list_contenders(context: Context, query: Query, bar: int) -> Int64s:
    """The numbers of the candidates that could reach `bar`. Fills `scratch.first_bases` in the same order."""
    numbers, count = context.scratch.order, 0
    for number in range(query.candidate_count):
        numbers[count], context.scratch.first_bases[count] = number, first_base(query.candidates[number])
        count += int(_ceiling(query.candidates[number]) >= bar)
    return numbers[:count]


@inline
def _within_reach(context: Context, candidate: Candidate, at: int, count: int) -> int:
    """For a vector of `scratch.first_bases`, from `at` on, a bit for each that could pair with it."""
    nearest = -first_base(candidate) - context.inserts.smallest + START_DRIFT
    first_bases = load(context.scratch.first_bases, at)
    near = mask_bits(
        splat(first_bases, nearest) - first_bases <= len(context.inserts.bonus) + 2 * START_DRIFT
    )
    if candidate.stretch != NO_STRETCH or _turn_to_mate(context, candidate):
        near = -1  # they may be closer than their positions say
    return near & (1 << min(count - at, lane_count(first_bases))) - 1


@inline
def _turn_to_mate(context: Context, candidate: Candidate) -> int:
    """If its mate may lie across the origin of a circular contig, what brings that one's oriented position
    back within the contig. Otherwise 0."""
    length = circumference(context.genome, candidate.contig)
    if length == 0:
        return 0
    starts, nearest = (
        context.genome.starts[candidate.contig :],
        -first_base(candidate) - context.inserts.smallest,
    )
    low = starts[0] if candidate.diagonal < 0 else -starts[1]  # of the mate's strand
    if nearest - len(context.inserts.bonus) - START_DRIFT < low:
        return length
    return -length if nearest + START_DRIFT >= low + length else 0


@inline
def _ceiling(candidate: Candidate) -> int:
    return candidate.potential + candidate.prior


@inline
def _extend_if_due(context: Context, query: Query, number: int) -> bool:
    is_due = query.candidates[number].potential > query.candidates[number].score
    if is_due:
        extend_with_gaps(context, query, number)
    return is_due


@inline
def _link(one: Candidate, number: int, other: Candidate, partner: int, bonus: int) -> int:
    if min(one.score, other.score) < MIN_MATE_SCORE:
        return NO_SCORE
    joint = weight(one) + weight(other) + bonus
    if joint > one.joint:
        one.joint, one.partner = joint, partner
    if joint > other.joint:
        other.joint, other.partner = joint, number
    return joint


@inline
def joint_weight(query: Query, mate: Query) -> int:
    """The weight of the fragment's present choice."""
    return (
        REPORT_SCORE + single_weight(mate) if query.chosen == NONE else query.candidates[query.chosen].joint
    )


@inline
def _rescue_bound(context: Context, query: Query, beside: Candidate) -> int:
    """The weight of a pair made of the mate's candidate `beside` and an unseen locus of the read.

    However many loci are unseen, the one that lies there scores no more than a perfect match.
    """
    unseen = min(query.unseen, perfect_score(query.profile, 0, query.profile.length))
    return weight(beside) + unseen + context.inserts.peak - TANDEM_COPY_COST * int(beside.partner != NONE)


@routine
def _rescue(context: Context, query: Query, mate: Query, limit: int) -> bool:
    """Looks for the read beside its mate's heaviest candidates. Returns whether that gave new ones."""
    bar, order, count = (
        joint_weight(query, mate) - (ARRAY_MAPQ_RANGE if query.is_in_array else MAPQ_RANGE),
        context.scratch.order,
        0,
    )
    for number in range(mate.candidate_count):
        beside = mate.candidates[number]
        if beside.searched_around or beside.score < MIN_RESCUER_SCORE:
            continue
        if _rescue_bound(context, query, beside) > bar or (number == mate.chosen and beside.partner == NONE):
            order[count] = (
                (tie_break_hash(mate, beside) & 0xFF) - (weight(beside) << 8)
            ) * MAX_CANDIDATES + number
            count += 1
    sort(order[:count])
    known = query.candidate_count
    if count > 1 and (is_weak(context, mate, order[0] & MAX_CANDIDATES - 1) or is_unpromising(context, mate)):
        limit = 1  # such a hit is probably one of many chance matches
    for rank in range(min(count, limit)):
        nearest = -first_base(mate.candidates[order[rank] & MAX_CANDIDATES - 1]) - context.inserts.smallest
        prefetch_near(context, nearest - len(context.inserts.bonus), nearest + query.profile.length)
    for rank in range(min(count, limit)):
        beside = mate.candidates[order[rank] & MAX_CANDIDATES - 1]
        beside.searched_around = True
        _search_beside(context, query, beside)
    score_candidates(context, query)
    return query.candidate_count > known


@inline
def _search_beside(context: Context, query: Query, beside: Candidate) -> None:
    """On the reference, across an origin, and on the stretch that the mate's candidate lies on."""
    nearest = -first_base(beside) - context.inserts.smallest
    farthest = nearest - len(context.inserts.bonus) - query.profile.length // 2
    starts, stretches = context.genome.starts[beside.contig :], context.panel.stretches
    search_near(context, query, starts[0], starts[1], farthest, nearest)
    turn = _turn_to_mate(context, beside)
    if turn:
        search_near(context, query, starts[0], starts[1], farthest + turn, nearest + turn)
    if beside.stretch != NO_STRETCH:
        start, end = stretches[beside.stretch].start, stretches[beside.stretch + 1].start
        search_near(context, query, start, end, farthest + beside.start_lift, nearest + beside.start_lift)


@routine
def _joint_unseen(context: Context, query: Query, mate: Query) -> int:
    """The weight of the likeliest way for the read to be somewhere unseen."""
    both_unseen = mate.unseen + PROPER_ODDS
    if query.chosen != NONE and query.candidates[query.chosen].partner != NONE:
        # A copy of the whole fragment is one copy, though each read's estimate counts it.
        both_unseen = mate.unseen + context.inserts.peak - min(query.copies, mate.copies)
    heaviest = query.unseen + max(single_weight(mate), both_unseen)
    if context.settings.rescue:
        for number in range(mate.candidate_count):
            # Only beside a real copy of the mate is there likely to be a copy of the read.
            beside = mate.candidates[number]
            if not beside.searched_around and beside.score > REPORT_SCORE:
                heaviest = max(heaviest, _rescue_bound(context, query, beside))
        # The read may also be at another of its own candidates, beside which the mate was not looked for.
        for number in range(query.candidate_count if query.chosen != NONE else 0):
            other = query.candidates[number]
            if (
                not other.searched_around
                and other.score > REPORT_SCORE
                and is_competitor(other, query.candidates[query.chosen])
            ):
                heaviest = max(heaviest, _rescue_bound(context, mate, other))
    return heaviest
