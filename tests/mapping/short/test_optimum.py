"""The shortcuts of extension and of the final alignment must not cost a read its best alignment."""

import random

from index.storage import open_index
from scripts.benchmark import optimum
from tests.world import World, flip, noisy, repetitive_contigs


def test_alignments_are_the_best_in_their_window(tmp_path):
    world, rng = World(tmp_path, repetitive_contigs(3)), random.Random(7)
    contig = world.contigs["a"].upper()
    with (tmp_path / "reads.fq").open("w") as file:
        for number in range(3000):
            bases = noisy(rng, contig[rng.randrange(len(contig) - 150) :][:150], 0.004, 0.001)
            file.write(f"@r{number}\n{flip(bases) if number % 2 else bases}\n+\n{'I' * len(bases)}\n")
    found = optimum.compare(open_index(world.fasta), [tmp_path / "reads.fq"])
    assert int(found["checked"]) > 2900 and found["short of the optimum"] == "0"
