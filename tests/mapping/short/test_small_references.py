"""Dense seeds, short contigs and masked bases."""

import pytest

from index import dense
from tests.world import World, changed, dna, flip, pair_from, read

CODES = {"A": "RWM", "C": "YSM", "G": "RSK", "T": "YWK"}


def either(number, bases):
    return flip(bases) if number % 2 else bases


@pytest.mark.parametrize("length", [18, 19, 21, 25, 31])
def test_exact_short_reads_map_with_confidence(plain_world, length):
    genome, starts = plain_world.contigs["one"], range(0, 199_000, 997)
    records = plain_world.map([read(either(at, genome[at : at + length]), f"r{at}") for at in starts])
    assert [(r.reference_start, r.cigarstring) for r in records] == [(at, f"{length}M") for at in starts]
    assert sum(r.mapping_quality >= 20 for r in records) >= 0.9 * len(starts)


def test_a_short_read_of_a_repeat_maps_at_mapq_0(tmp_path, rng):
    unit = dna(rng, 60)
    world = World(tmp_path, {"c": "".join(unit + dna(rng, 40) for _ in range(100))})
    records = world.map([read(unit[at : at + 18], f"r{at}") for at in range(43)])
    assert {(r.cigarstring, r.mapping_quality) for r in records} == {("18M", 0)}


@pytest.mark.parametrize("size", [18, 20, 23, 40])
@pytest.mark.parametrize("paired", [False, True])
def test_a_read_that_contains_a_whole_contig_maps_to_it(tmp_path, rng, size, paired):
    guides, vector = {f"g{n}": dna(rng, size) for n in range(5000)}, dna(rng, 150)
    chosen = rng.sample(sorted(guides), 200)
    fragments = [either(n, vector[: n % 45] + guides[name] + vector[50:]) for n, name in enumerate(chosen)]
    items = [
        pair_from(f, name, (200, 200)) if paired else read(f, name) for f, name in zip(fragments, chosen)
    ]
    records = World(tmp_path, guides).map(items)
    assert {(r.reference_name == r.query_name, r.reference_length) for r in records} == {(True, size)}
    assert sum(r.mapping_quality >= 20 for r in records) >= 0.9 * len(records)


def test_of_two_guides_one_base_apart_a_read_gets_its_own(tmp_path, rng):
    guides = {f"a{n}": dna(rng, 20) for n in range(20)}
    guides |= {f"b{n}": changed(guides[f"a{n}"], n) for n in range(20)}
    records = World(tmp_path, guides).map([read("TTCA" + bases + "GTTT", n) for n, bases in guides.items()])
    assert [r.reference_name for r in records] == list(guides)


def test_unrelated_reads_stay_off_a_library_of_guides(tmp_path, rng):
    world = World(tmp_path, {f"g{n}": dna(rng, 20) for n in range(20_000)})
    records = world.map([read(dna(rng, rng.choice([20, 50, 150])), f"r{n}") for n in range(3000)])
    assert all(record.is_unmapped for record in records)


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("kind", ["N", "IUPAC"])
def test_reads_map_across_masked_bases(tmp_path, rng, monkeypatch, kind, is_small):
    if not is_small:
        monkeypatch.setattr(dense, "MAX_DENSE_BASES", 0)
    genome, starts = dna(rng, 30_000), range(0, 29_800, 59)
    masked = ["N" if kind == "N" else rng.choice(CODES[base]) for base in genome]
    world = World(tmp_path, {"c": "".join(m if rng.random() < 0.07 else b for m, b in zip(masked, genome))})
    records = world.map([read(either(at, genome[at : at + 100]), f"r{at}") for at in starts])
    right = [(r.reference_start, r.cigarstring, r.mapping_quality >= 20) for r in records]
    assert sum(one == (at, "100M", True) for one, at in zip(right, starts)) >= 0.99 * len(starts)


def test_among_many_masked_copies_a_read_finds_its_own(tmp_path, rng):
    unit = dna(rng, 150)
    copies = {f"c{n}": changed(unit, n) for n in range(30)}
    world = World(tmp_path, {name: bases[:140] + "N" + bases[141:] for name, bases in copies.items()})
    assert [r.reference_name for r in world.map([read(b, n) for n, b in copies.items()])] == list(copies)
