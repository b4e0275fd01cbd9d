"""Which pairs are proper, once both mates have their primary alignments."""

from index.genome import Genome, circumference
from mapper.data.alignments import NONE, Alignments
from mapper.data.reads import FIRST, Reads
from mapper.model.inserts import NO_SIZE, Inserts, pair_bonus, pair_size
from seedmap_runtime.jit import kernel


@kernel
def mark_proper_pairs(genome: Genome, inserts: Inserts, reads: Reads, placed: Alignments) -> None:
    for number in range(len(reads.rows)):
        if reads.rows[number].mate == FIRST:
            one, other, size = placed.primaries[number], placed.primaries[number + 1], NO_SIZE
            if one != NONE and other != NONE:
                length = circumference(genome, placed.rows[one].contig)
                size = pair_size(placed.rows[one], placed.rows[other], length)
            placed.proper[number] = placed.proper[number + 1] = pair_bonus(inserts, size) > 0
