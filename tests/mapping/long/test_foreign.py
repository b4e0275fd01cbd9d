"""Long reads with no origin in the reference, and those that only look like them."""

import random

import pytest

from tests.world import World, dna, flip, noisy, read

PLATFORMS = {"hifi": (0.001, 0.002, "?"), "nanopore": (0.02, 0.03, "1"), "contigs": (0, 0, None)}


def chromosome(rng, families, copies):
    pieces = (noisy(rng, rng.choice(families), rng.uniform(0.03, 0.1), 0.005) for _ in range(copies))
    return "".join(dna(rng, rng.randrange(900)) + (flip if rng.random() < 0.5 else str)(p) for p in pieces)


@pytest.fixture(scope="module")
def repeats(tmp_path_factory):
    """A genome that is half repeats, and a chromosome that it lacks."""
    rng = random.Random(3)
    families = [dna(rng, 280)] * 8 + [dna(rng, 1500)]
    world = World(tmp_path_factory.mktemp("repeats"), {"c": chromosome(rng, families, 500)})
    return world, chromosome(rng, families, 150)


def sequenced(rng, sources, platform):
    *errors, quality = PLATFORMS[platform]
    return [read(noisy(rng, bases, *errors), str(name), quality) for name, bases in sources]


def test_unrelated_reads_are_unmapped(plain_world, rng):
    genome, reads = plain_world.contigs["one"], []
    for at in range(0, 100_000, 5000):
        reads.append(read(dna(rng, 4000) + genome[at : at + 22] + dna(rng, 4000), str(at)))
    assert [record.is_unmapped for record in plain_world.map(reads)] == [True] * len(reads)


def test_a_shared_microsatellite_does_not_map_a_read(tmp_path, rng):
    world = World(tmp_path, {"c": dna(rng, 3000) + "GATA" * 30 + dna(rng, 3000)})
    assert world.one(dna(rng, 2000) + "GATA" * 30 + dna(rng, 2000)).is_unmapped


@pytest.mark.parametrize("platform", PLATFORMS)
def test_relatives_of_its_repeats_give_a_read_no_sure_place(repeats, rng, platform):
    world, missing = repeats
    sources = [(at, missing[at : at + 6000]) for at in range(0, 120_000, 6000)]
    records = world.map(sequenced(rng, sources, platform))
    assert len(records) >= len(sources) and max(record.mapping_quality for record in records) < 20


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("insertion", ["novel", "repeats"])
def test_a_flank_places_a_read_that_is_mostly_an_insertion(repeats, rng, platform, insertion):
    world, missing = repeats
    inserted = missing[:5000] if insertion == "repeats" else dna(rng, 5000)
    sources = [(at, world.contigs["c"][at : at + 800] + inserted) for at in range(0, 400_000, 40_000)]
    records = world.primaries(sequenced(rng, sources, platform))
    assert all(abs(record.reference_start - int(record.query_name)) < 50 for record in records)
    assert min(record.mapping_quality for record in records) >= 50


def test_flanks_noisier_than_the_model_knows_are_sure(repeats, rng):
    world, starts = repeats[0], range(0, 400_000, 20_000)
    flanks = {at: noisy(rng, world.contigs["c"][at : at + 1200], 0.05, 0.07) for at in starts}
    records = world.primaries([read(flanks[at] + dna(rng, 6000), str(at), None) for at in starts])
    sure = [record for record in records if record.mapping_quality >= 20]
    assert len(sure) >= 18 and all(abs(r.reference_start - int(r.query_name)) < 100 for r in sure)


@pytest.mark.parametrize("tail", [0, 3000])
def test_a_diverged_strain_keeps_its_places(repeats, rng, tail):
    world, starts = repeats[0], range(0, 400_000, 40_000)
    sources = [(at, noisy(rng, world.contigs["c"][at : at + 4000], 0.08) + dna(rng, tail)) for at in starts]
    records = world.primaries(sequenced(rng, sources, "hifi"))
    assert all(abs(record.reference_start - at) < 50 for record, at in zip(records, starts, strict=True))
    assert {record.mapping_quality for record in records} == {60}


def test_a_diverged_gene_within_a_read_or_at_its_end_is_sure(tmp_path, rng):
    genes = {f"g{n}": dna(rng, 700) for n in range(20)}
    world, gene = World(tmp_path, genes), noisy(rng, genes["g7"], 0.08)
    for bases in (dna(rng, 5000) + gene + dna(rng, 5000), dna(rng, 5000) + gene[:500]):
        record = world.one(bases)
        assert (record.reference_name, record.mapping_quality) == ("g7", 60)


def test_a_young_relative_that_the_model_could_explain_is_not_sure(tmp_path, rng):
    """Its 3% of mismatches are no more than reads without qualities may have."""
    family = dna(rng, 300)
    world = World(tmp_path, {"c": "".join(dna(rng, 500) + noisy(rng, family, 0.03) for _ in range(300))})
    reads = [
        read(dna(rng, 2000) + noisy(rng, family, 0.03) + dna(rng, 2000), f"r{n}", None) for n in range(30)
    ]
    assert max(record.mapping_quality for record in world.map(reads)) < 20
