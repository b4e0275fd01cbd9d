import pytest

from tests.world import World, dna, flip, pair_from, read


def parts(records):
    return [(r.reference_name, r.is_reverse, r.is_supplementary) for r in records]


@pytest.mark.parametrize("inverted", [False, True])
def test_a_read_splits_across_contigs_and_strands(plain_world, inverted):
    one, two = plain_world.contigs.values()
    tail = flip(two[5000:5050]) if inverted else two[5000:5050]
    primary, other = records = plain_world.map([read(one[1000:1100] + tail)])
    assert parts(records) == [("one", False, False), ("two", inverted, True)]
    assert primary.mapping_quality == 60 and other.mapping_quality >= 40
    assert abs(other.reference_start - 5000) <= 3 and 50 <= other.query_length <= 53
    assert primary.get_tag("SA").startswith(f"two,{other.reference_start + 1},{'+-'[inverted]},")
    assert other.get_tag("SA").startswith("one,1001,+,")


def test_three_parts(plain_world):
    one, two = plain_world.contigs.values()
    records = plain_world.map([read(two[100:160] + one[50_000:50_120] + flip(one[9000:9070]))])
    assert sorted(parts(records)) == [("one", False, False), ("one", True, True), ("two", False, True)]


def test_a_short_part_counts_only_near_the_rest(plain_world):
    one = plain_world.contigs["one"]
    near = [read(one[at : at + 130] + one[at + 900 : at + 921], f"near{at}") for at in range(0, 20_000, 1000)]
    far = [read(one[at : at + 130] + one[at + 90_000 :][:19], f"far{at}") for at in range(0, 20_000, 1000)]
    assert len(plain_world.map(near)) >= 38 and len(plain_world.map(far)) == 20


def test_novel_tails_make_no_splits(plain_world, rng):
    one = plain_world.contigs["one"]
    reads = [read(one[at : at + 90] + dna(rng, 60), f"r{at}") for at in range(0, 190_000, 200)]
    assert len(plain_world.map(reads)) == len(reads)


def test_a_repeated_part_goes_to_the_copy_beside_its_mate(tmp_path, rng):
    repeat, other = dna(rng, 60), dna(rng, 3000)
    contigs = {f"c{n}": dna(rng, 1000) + repeat + dna(rng, 1000) for n in range(10)}
    world = World(tmp_path, contigs | {"other": other})
    records = world.map([pair_from(other[1000:1090] + contigs["c7"][1000:1350], lengths=(150, 150))])
    assert {record.reference_name for record in records if record.is_read1} == {"other", "c7"}


def test_which_part_is_primary_and_how_mapq_is_capped(tmp_path, rng):
    unique, twice = dna(rng, 1000), dna(rng, 1000)
    world = World(tmp_path, {"unique": unique, "a": twice, "b": twice})
    chimera = [read(unique[100:160] + twice[500:600])]
    assert [record.mapping_quality for record in world.map(chimera)] == [0, 0]
    assert world.map(chimera, keep_supplementary_mapq=True)[1].mapping_quality >= 40
    first = world.map(chimera, five_prime_primary=True)[0]
    assert first.reference_name == "unique" and first.mapping_quality >= 40
