"""Ends the search early for a short read in a satellite array.

Only a read with a rare variant can be placed there. Any other fits many copies equally well and gets a MAPQ
near 0 whatever is found, so one good copy is enough for it.
"""

from index.seeds import MAX_DEPTH
from mapper.align.profile import perfect_score
from mapper.data.alignments import NONE
from mapper.mapping.common.candidates import weigh_competitors
from mapper.mapping.common.hits import follow_seeds, sample_high_occurrence_seeds
from mapper.mapping.common.seeding import LOCATED
from mapper.mapping.common.state import Context, Query
from mapper.mapping.short.mapq import short_mapq_scale
from mapper.model.constants import ARRAY_DOUBT, ARRAY_HITS, ARRAY_ODDS, SIMPLE_SAMPLED_HITS
from mapper.model.scoring import good_mismatch_cost
from seedmap_runtime.jit import inline, routine


@routine
def has_array_seed(query: Query) -> bool:
    """Whether a seed had more than ARRAY_HITS hits even with its longest flanks, as in a satellite array."""
    for number in range(query.seed_count):
        seed = query.seeds[number]
        if (
            seed.located == LOCATED
            and seed.contexts != NONE
            and seed.chosen_depth == MAX_DEPTH
            and seed.chosen_count > ARRAY_HITS
        ):
            return True
    return False


@routine
def follow_into_array(context: Context, query: Query) -> None:
    """Gives a read that has no candidates a few: the hits of its rarest seeds, or a sample of them."""
    follow_seeds(context, query, ARRAY_HITS, ARRAY_HITS)
    if query.candidate_count == 0:
        sample_high_occurrence_seeds(context, query, SIMPLE_SAMPLED_HITS)


@routine
def is_ambiguous_in_array(context: Context, query: Query) -> bool:
    """Whether the read lies in an array, and other copies, seen or unseen, weigh much beside its choice."""
    if not query.is_in_array:
        return False
    if query.chosen == NONE:
        return True
    if query.joint_unseen - query.candidates[query.chosen].joint > ARRAY_DOUBT[query.last_round]:
        return True
    return (
        weigh_competitors(context, query, short_mapq_scale(context, query))[0] > ARRAY_ODDS[query.last_round]
    )


@inline
def lacks_a_good_copy(context: Context, query: Query) -> bool:
    """Whether its choice has a mismatch at a good base, or as much in all."""
    loss = perfect_score(query.profile, 0, query.profile.length) - query.candidates[query.chosen].score
    return loss >= good_mismatch_cost(context.short_scores)
