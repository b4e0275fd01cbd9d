"""Stretches that are far more diverged than the rest of their sample."""

import pytest

from index import dense
from tests.world import World, dna, flip, noisy, pair_from, read


def ordinary_pairs(genome):
    return [pair_from(genome[at : at + 350], f"n{at}", (150, 150)) for at in range(0, 40_000, 10)]


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize(("divergence", "least"), [(0.08, 0.99), (0.13, 0.97), (0.17, 0.9)])
def test_pairs_of_a_diverged_stretch_align_whole(plain_world, rng, monkeypatch, is_small, divergence, least):
    if not is_small:
        monkeypatch.setattr(dense, "MAX_DENSE_BASES", 0)
        least *= 0.75 if divergence > 0.15 else 1  # a fifth of such pairs have no intact sampled seed
    genome, starts = plain_world.contigs["one"], range(100_000, 130_000, 300)
    pairs = [pair_from(noisy(rng, genome[at : at + 350], divergence), f"d{at}", (150, 150)) for at in starts]
    records = plain_world.primaries(ordinary_pairs(genome) + pairs)[-2 * len(pairs) :]
    whole = [
        r.is_proper_pair
        and 0 <= r.reference_start - int(r.query_name[1:]) < 250
        and r.query_alignment_length >= 130
        and r.mapping_quality >= 20
        for r in records
    ]
    assert sum(whole) >= least * len(records)


def test_an_unrelated_end_is_still_clipped(plain_world, rng):
    genome, starts = plain_world.contigs["one"], range(0, 100_000, 500)
    records = plain_world.map([read(genome[at : at + 110] + dna(rng, 40), f"r{at}") for at in starts])
    assert sum(r.query_alignment_length <= 120 for r in records) >= 0.97 * len(starts)


def test_a_paralogue_that_the_reference_lacks_gets_no_confident_place(tmp_path, rng):
    """The family has three members, 14% apart. The sample's copy of one in the reference is 3% from it."""
    ancestor, rest = dna(rng, 6000), dna(rng, 41_000)
    one, other, missing = (noisy(rng, ancestor, 0.07) for _ in range(3))
    world = World(tmp_path, {"rest": rest, "one": one, "other": flip(other)})
    pairs = [
        pair_from(source[at : at + 350], f"{name}{at}", (150, 150))
        for name, source in (("m", missing), ("a", noisy(rng, one, 0.03)))
        for at in range(0, 5600, 56)
    ]
    records = world.primaries(ordinary_pairs(rest) + pairs)[-2 * len(pairs) :]
    assert sum(r.mapping_quality >= 20 for r in records if r.query_name[0] == "m") <= 0.05 * len(pairs)
    alleles = [(r.reference_name, r.mapping_quality >= 40) for r in records if r.query_name[0] == "a"]
    assert set(alleles) == {("one", True)}
