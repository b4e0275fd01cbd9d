import random

import numpy as np
import pytest

from index import build
from index.bases import word_at
from index.fasta import read_fasta
from index.genome import PADDING
from index.pattern import DEFAULT_PATTERN, Pattern, seed_key
from index.seeds import FLANKS, POSITION_BITS, Seeds, bucket_of, check_of, contexts_of, narrow
from seedmap_runtime.jit import Int64s, kernel
from tests.world import changed, dna, flip

SPAN = len(DEFAULT_PATTERN)
SPACED = "11010111111111101011"
PATTERNS = [DEFAULT_PATTERN, SPACED, "1" * 15, "1" * 32, "111010010100110111"]


@kernel
def look_up(seeds: Seeds, packed: Int64s, position: int, depth: int, bounds: Int64s) -> None:
    key, strand = seed_key(seeds.pattern, word_at(packed, position))
    bucket = bucket_of(key, seeds.bucket_bits)
    wanted = check_of(key, seeds.bucket_bits) | contexts_of(seeds.pattern, packed, position, strand)
    bounds[0], bounds[1] = narrow(
        seeds.entries, seeds.buckets[bucket], seeds.buckets[bucket + 1], wanted, depth
    )


def indexed(folder, contigs, pattern=DEFAULT_PATTERN, threads=1):
    (folder / "ref.fa").write_text("".join(f">c{n}\n{bases}\n" for n, bases in enumerate(contigs)))
    genome = read_fasta(folder / "ref.fa").genome
    return genome, build.build_seeds(genome, Pattern.parse(pattern), threads)


def positions(entries):
    return sorted(((entries & (1 << POSITION_BITS) - 1) - PADDING).tolist())


def hits(genome, seeds, position, depth):
    bounds = np.zeros(2, np.int64)
    look_up(seeds, genome.packed, PADDING + position, depth, bounds)
    return positions(seeds.entries[slice(*bounds)])


@pytest.mark.parametrize("pattern", PATTERNS)
def test_one_place_in_five_is_sampled_alike_on_both_strands(tmp_path, pattern):
    bases = dna(random.Random(1), 5000)
    genome, seeds = indexed(tmp_path, [bases, flip(bases)], pattern)
    sampled = positions(seeds.entries)
    assert 0.18 < len(sampled) / 10_000 < 0.22
    for position in sampled[::7]:
        assert {position, 10_000 - len(pattern) - position} <= set(hits(genome, seeds, position, 0))


def test_a_masked_seed_is_found_by_every_read_that_it_allows(tmp_path):
    bases = dna(random.Random(3), 20_000)
    masked = list(bases)
    masked[::41] = "N" * len(masked[::41])
    for at in (*range(20, 19_990, 82), *range(21, 19_990, 164)):
        masked[at] = "R" if bases[at] in "AG" else "Y"
    genome, seeds = indexed(tmp_path, [bases, "".join(masked)])
    sampled = [at for at in positions(seeds.entries) if at < len(bases)]
    assert all(
        len(bases) + at in hits(genome, seeds, at, 0) for at in sampled if at % 164 not in range(22, 42)
    )
    assert len(seeds.entries) < 4 * len(sampled)


def test_no_seed_spans_two_contigs_or_a_run_of_n(tmp_path):
    rng = random.Random(2)
    contigs = [
        dna(rng, rng.randrange(1, 60)) + rng.choice(["", "NNNN", "RRRRNNNNN"]) + dna(rng, 25)
        for _ in range(300)
    ]
    text, (_, seeds) = "".join(contigs), indexed(tmp_path, contigs)
    ends = np.cumsum([len(contig) for contig in contigs])
    assert len(seeds.entries) > 1000
    for at in positions(seeds.entries):
        assert (
            set(text[at : at + SPAN]) <= set("ACGT") and at + SPAN <= ends[np.searchsorted(ends, at, "right")]
        )


def test_ignored_bases_and_flanks_count_only_at_depth(tmp_path):
    bases = dna(random.Random(30), 200)
    at = next(place for place in positions(indexed(tmp_path, [bases], SPACED)[1].entries) if place > 60)
    differences = [SPACED.index("0"), *(-int(flank) for flank in FLANKS[1:])]
    genome, seeds = indexed(
        tmp_path, [bases, *(changed(bases, at + offset) for offset in differences)], SPACED
    )
    found = [[position // 200 for position in hits(genome, seeds, at, depth)] for depth in range(4)]
    assert found == [[0, 1, 2, 3, 4], [0, 3, 4], [0, 4], [0]]


def test_the_table_does_not_depend_on_threads(tmp_path):
    contigs = ["N" * (build.BASES_PER_TASK - 3000) + dna(random.Random(4), 6000) + "A" * 500]
    (_, one), (_, three) = (indexed(tmp_path, contigs, threads=count) for count in (1, 3))
    _, unshifted = indexed(tmp_path, [contigs[0].lstrip("N")])
    assert np.array_equal(one.entries, three.entries) and np.array_equal(one.buckets, three.buckets)
    assert [at - build.BASES_PER_TASK + 3000 for at in positions(one.entries)] == positions(unshifted.entries)
