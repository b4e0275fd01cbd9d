"""Which pairs are proper, once both mates have their primary alignments."""

from mapper.data.alignments import NONE, Alignments
from mapper.data.reads import FIRST, Reads
from mapper.model.inserts import Inserts, pair_bonus, pair_size
from seedmap_runtime.jit import kernel


@kernel
def mark_proper_pairs(inserts: Inserts, reads: Reads, placed: Alignments) -> None:
    for number in range(len(reads.rows)):
        if reads.rows[number].mate == FIRST:
            one, other = placed.primaries[number], placed.primaries[number + 1]
            if one != NONE and other != NONE:
                is_proper = pair_bonus(inserts, pair_size(placed.rows[one], placed.rows[other])) > 0
                placed.proper[number] = placed.proper[number + 1] = is_proper
