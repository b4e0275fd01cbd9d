"""Long reads and contigs in satellite arrays, and in duplications whose copies differ in structure."""

import pytest

from scripts.synthetic import sequences
from scripts.synthetic.arrays import crossed_over, higher_order_repeat, satellite_array
from scripts.synthetic.rng import Rng
from tests.world import World, changed, dna, flip, gaps, noisy, read

PLATFORMS = {"hifi": (0.0005, 0.0015, "B"), "nanopore": (0.015, 0.025, "3")}
FLANK, ARRAY = 60_000, 400_000


@pytest.fixture(scope="module")
def satellite(tmp_path_factory):
    """An array of 400 units between unique flanks, and another haplotype of it with each base's origin."""
    rng = Rng(5)
    array = satellite_array(rng, ARRAY, higher_order_repeat(rng, 6), 0.0015)
    flanks = sequences.dna(rng, 2 * FLANK)
    bases = flanks[:FLANK] + array + flanks[FLANK:]
    return World(tmp_path_factory.mktemp("satellite"), {"c": bases}), *crossed_over(rng, bases, 15_000)


def sequenced(rng, bases, name, platform="hifi"):
    *errors, quality = PLATFORMS[platform]
    return read(noisy(rng, flip(bases) if rng.random() < 0.5 else bases, *errors), str(name), quality)


def teachers(rng, bases, platform="hifi"):
    """Ordinary reads for the model to learn from."""
    return [sequenced(rng, bases[at : at + 4000], "teacher", platform) for at in range(0, 40_000, 1000)]


def placed(world, reads):
    return [record for record in world.primaries(reads) if record.query_name != "teacher"]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_reads_of_another_haplotype_find_their_units(satellite, rng, platform):
    world, other, origins = satellite
    starts = range(FLANK + 10_000, FLANK + ARRAY - 40_000, 7000)
    reads = [sequenced(rng, other[at : at + 10_000], at, platform) for at in starts]
    records = placed(world, teachers(rng, other, platform) + reads)
    is_right = [
        abs(record.reference_start - origins[at]) < 50
        or abs(record.reference_end - origins[at + 10_000]) < 50
        for record, at in zip(records, starts, strict=True)
    ]
    is_sure = [record.mapping_quality >= 20 for record in records]
    assert sum(is_right) >= 0.95 * len(reads) and sum(is_sure) >= 0.7 * len(reads)
    assert sum(sure and not right for right, sure in zip(is_right, is_sure, strict=True)) <= 1


def test_a_contig_shows_each_change_of_units_as_one_gap(satellite):
    world, other, origins = satellite
    record = world.one(other, quality=None)
    steps = [int(step) - 1 for step in origins[1:] - origins[:-1] if step != 1]
    found = [length if kind == "D" else -length for _, kind, length in gaps(record)]
    assert len(steps) > 20 and found == steps
    assert record.get_tag("NM") - sum(map(abs, steps)) <= len(steps)


@pytest.mark.parametrize("inserted", [300, 2500])
def test_an_insertion_does_not_outweigh_the_snvs_of_a_copy(tmp_path, rng, inserted):
    """The sample has an element in its copy that the reference has in the other."""
    copy, element = dna(rng, 16_000), dna(rng, inserted)
    paralogue = changed(copy, *range(250, 16_000, 500))
    contigs = {
        "own": copy,
        "other": paralogue[:8000] + element + paralogue[8000:],
        "unique": dna(rng, 45_000),
    }
    sample = copy[:8000] + element + copy[8000:]
    reads = [sequenced(rng, sample[at : at + 13_000], at) for at in range(0, 3000, 300)]
    for record in placed(World(tmp_path, contigs), teachers(rng, contigs["unique"]) + reads):
        assert (record.reference_name, record.mapping_quality) == ("own", 60)
        assert [(kind, round(length, -2)) for _, kind, length in gaps(record, 40)] == [("I", inserted)]


def test_a_poor_fit_lowers_mapq(tmp_path, rng):
    """All reads lead the second copy by the same ten SNVs, or have no second copy."""
    copy, unique = dna(rng, 8000), dna(rng, 60_000)
    world = World(
        tmp_path, {"first": copy, "second": changed(copy, *range(400, 8000, 800)), "unique": unique}
    )
    sources = [copy, noisy(rng, copy, 0.01), unique[50_000:58_000], noisy(rng, unique[50_000:58_000], 0.04)]
    reads = [sequenced(rng, bases, number) for number, bases in enumerate(sources)]
    records = placed(world, teachers(rng, unique) + reads)
    assert [record.reference_name for record in records] == ["first", "first", "unique", "unique"]
    assert [record.mapping_quality for record in records] == [60, 3, 60, 30]


def test_a_few_snvs_say_less_between_copies_in_tandem(tmp_path, rng):
    copy, unique = dna(rng, 12_000), dna(rng, 45_000)
    paralogue, mapqs = changed(copy, *range(600, 12_000, 1200)), []
    for name, contigs in {"apart": {"a": copy, "b": paralogue}, "tandem": {"a": copy + paralogue}}.items():
        (tmp_path / name).mkdir()
        world = World(tmp_path / name, contigs | {"unique": unique})
        (record,) = placed(world, [*teachers(rng, unique), sequenced(rng, copy, name)])
        mapqs.append(record.mapping_quality)
        assert record.reference_name == "a" and record.reference_start < 10
    assert mapqs[0] == 60 and 10 <= mapqs[1] < 20


@pytest.mark.parametrize("platform", PLATFORMS)
def test_reads_agree_on_where_a_tandem_duplication_lies(plain_world, rng, platform):
    genome = plain_world.contigs["one"]
    sample = genome[:23_000] + genome[20_000:]
    reads = [sequenced(rng, sample[at : at + 16_000], at, platform) for at in range(14_000, 18_000, 400)]
    for record in plain_world.map(reads):
        ((position, kind, length),) = gaps(record, 100)
        assert kind == "I" and abs(length - 3000) < 60 and 19_990 < position < 20_400


def test_a_contig_spans_a_deletion_that_would_split_a_read(plain_world):
    genome = plain_world.contigs["one"]
    record = plain_world.one(genome[:70_000] + genome[120_000:190_000], quality=None)
    assert [(kind, length) for _, kind, length in gaps(record)] == [("D", 50_000)]


def test_a_hairpin_beside_a_noisy_patch_is_no_inversion(tmp_path, rng):
    arm, patch, left, right = dna(rng, 40), dna(rng, 120), dna(rng, 3000), dna(rng, 3000)
    world = World(tmp_path, {"c": left + patch + arm + flip(arm) + right})
    for _ in range(5):
        record = world.one(left + noisy(rng, patch, 0.3) + arm + flip(arm) + right)
        assert record.query_alignment_length == 6200


def test_a_relative_within_an_inversion_adds_no_gap_to_its_flank(tmp_path, rng):
    """The inverted segment holds a diverged copy of its own first bases, on the other strand."""
    left, element, right = dna(rng, 6000), dna(rng, 280), dna(rng, 6000)
    inverted = element + dna(rng, 2400) + flip(noisy(rng, element, 0.15)) + dna(rng, 800)
    records = World(tmp_path, {"c": left + inverted + right}).map([read(left + flip(inverted) + right)])
    assert len(records) == 3 and not any(gaps(record) for record in records)


def test_a_stray_match_does_not_join_two_deletions_into_one_that_is_too_long(tmp_path, rng):
    genome = dna(rng, 400_000)
    bases = genome[:120_000] + genome[190_000:190_040] + genome[260_000:]
    records = World(tmp_path, {"c": genome}).map([read(bases, quality=None)])
    assert sum(record.query_alignment_length for record in records) >= 260_000
    assert all(length <= 100_000 for record in records for _, _, length in gaps(record))


@pytest.mark.parametrize("unit", ["ACGGTCAT", "TTAGGCATCGGA"])
def test_a_read_whose_few_seeds_all_have_too_many_hits_gets_0(tmp_path, rng, unit):
    record = World(tmp_path, {"c": dna(rng, 2000) + unit * 20_000}).one(unit * 70)
    assert (record.query_alignment_length, record.mapping_quality) == (70 * len(unit), 0)
