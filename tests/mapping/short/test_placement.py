from collections import Counter

import pytest

from tests.world import World, changed, dna, flip, noisy, pair_from, read


@pytest.mark.parametrize(
    "pattern", [{}, {"k": 15}, {"k": 32}, {"pattern": "111010010100110111"}, {"pattern": "11011111111111011"}]
)
def test_any_pattern_places_reads_on_both_strands(tmp_path, rng, pattern):
    genome = dna(rng, 20_000)
    world, starts = World(tmp_path, {"c": genome}, **pattern), range(0, 19_800, 99)
    reads = [changed(genome[at : at + 150], 70) for at in starts]
    records = world.map([read(flip(bases) if n % 2 else bases, f"r{n}") for n, bases in enumerate(reads)])
    assert [(r.reference_start, r.is_reverse, r.cigarstring) for r in records] == [
        (at, n % 2 == 1, "150M") for n, at in enumerate(starts)
    ]


def test_a_perfect_unique_read_scores_its_length(plain_world):
    record = plain_world.one(plain_world.contigs["two"][500:650])
    assert (record.reference_name, record.mapping_quality, record.get_tag("AS")) == ("two", 60, 150)


@pytest.mark.parametrize(("poor", "winner"), [(30, "b"), (70, "a")])
def test_the_copy_whose_mismatch_falls_on_a_q2_base_wins(tmp_path, rng, poor, winner):
    bases = dna(rng, 100)
    copies = {"a": changed(bases, 70), "b": changed(bases, 30)}
    world = World(tmp_path, {name: dna(rng, 500) + copy + dna(rng, 500) for name, copy in copies.items()})
    probe = "probe", bases, "I" * poor + "#" + "I" * (99 - poor)
    (record,) = world.map([probe])
    assert record.reference_name == winner and record.mapping_quality >= 20
    assert world.map([probe], ignore_qualities=True)[0].mapping_quality == 0


@pytest.mark.parametrize("copies", [2, 4, 40])
@pytest.mark.parametrize("paired", [False, True])
def test_equal_copies_share_reads_evenly_at_mapq_0(tmp_path, rng, copies, paired):
    unit = dna(rng, 600)
    world = World(tmp_path, {f"c{n}": dna(rng, 200) + (flip(unit) if n % 2 else unit) for n in range(copies)})
    items = [
        pair_from(unit[100:400], f"r{n}") if paired else read(unit[100:250], f"r{n}")
        for n in range(100 * copies)
    ]
    records = world.map(items)
    assert {record.mapping_quality for record in records} == {0}
    assert all(record.is_proper_pair == paired for record in records)
    shares = Counter(record.reference_name for record in records if not record.is_read2)
    assert len(shares) == copies and 60 < min(shares.values()) <= max(shares.values()) < 140


def test_reads_of_a_repeat_too_common_to_list_are_placed_at_mapq_0(tmp_path, rng):
    unit = dna(rng, 171)
    world = World(tmp_path, {"satellite": unit * 3000})
    records = world.map([read((unit * 2)[at : at + 150], f"r{at}") for at in range(100)])
    assert {(record.cigarstring, record.mapping_quality) for record in records} == {("150M", 0)}
    assert len({record.reference_start // 100_000 for record in records}) >= 5


def test_mapq_grows_with_the_differences_between_copies(tmp_path, rng):
    unit = dna(rng, 900)
    world = World(tmp_path, {"a": unit, "b": changed(unit, 400, 700, 750)})
    none, one, two = (world.one(unit[at : at + 150]) for at in (50, 330, 650))
    assert none.mapping_quality == 0 and 20 <= one.mapping_quality < 40 < two.mapping_quality
    assert 140 < one.get_tag("XS") < 150 and one.get_tag("XA").startswith("b,+331,150M,1")


def test_a_lead_that_a_sequencing_error_would_explain_counts_for_more_than_a_variant(tmp_path, rng):
    """Either way, the other copy's one mismatch costs it about 24 Phred."""
    unit = dna(rng, 900)
    world = World(tmp_path, {"a": unit, "b": changed(unit, 400)})
    poor_bases = world.one(unit[280:520], quality="5", divergence=0.001)
    diverged_sample = world.one(unit[280:520], quality="I", divergence=0.011)
    assert diverged_sample.mapping_quality < 20 <= poor_bases.mapping_quality <= 24


@pytest.mark.parametrize("unit", ["G", "A", "CA", "GGAAT"])
def test_low_complexity_reads_get_0_even_beside_a_unique_mate(tmp_path, rng, unit):
    repeat = (unit * 100)[:100]
    genome = dna(rng, 2000) + "CT" + repeat + "TC" + dna(rng, 2000)
    world = World(tmp_path, {"c": genome})
    assert world.one(repeat).mapping_quality == 0
    first, second = world.map([pair_from(genome[1750:2102])])
    assert (first.mapping_quality, second.mapping_quality) == (60, 0)


def test_foreign_reads_stay_unmapped(plain_world, rng):
    records = plain_world.map([read(dna(rng, rng.choice([30, 150, 2000])), f"r{n}") for n in range(600)])
    assert all(record.is_unmapped for record in records)


def test_a_diverged_sample_is_learned_and_placed(plain_world, rng):
    genome, starts = plain_world.contigs["one"], range(0, 199_000, 199)
    records = plain_world.primaries(
        [read(noisy(rng, genome[at : at + 100], 0.09), f"r{at}") for at in starts]
    )
    right = [r.mapping_quality >= 20 and abs(r.reference_start - at) < 30 for r, at in zip(records, starts)]
    assert sum(right) >= 0.97 * len(starts)


def test_reads_of_30_bases_map_despite_an_error(plain_world, rng):
    genome, starts = plain_world.contigs["one"], range(0, 100_000, 250)
    records = plain_world.map([read(changed(genome[at : at + 30], at % 30), f"r{at}") for at in starts])
    assert sum(abs(r.reference_start - at) < 5 for r, at in zip(records, starts)) >= 0.95 * len(starts)


def test_ambiguous_letters_are_no_evidence_and_no_seed(tmp_path, rng):
    left, right = dna(rng, 1000), dna(rng, 1000)
    world = World(tmp_path, {"c": left + "NNNRY" + right.lower() + "N" * 500})
    record = world.one(left[-70:] + "ACGTA" + right[:70])
    assert (record.reference_start, record.cigarstring, record.get_tag("AS")) == (930, "145M", 140)
    assert world.one("N" * 100).is_unmapped


def test_an_alt_contig_leaves_the_primary_assembly_its_mapq(tmp_path, rng):
    genome, novel = dna(rng, 5000), dna(rng, 500)
    world = World(tmp_path, {"chr1": genome, "chr1_alt": changed(genome[1000:3000], 1060) + novel})
    (tmp_path / "world.fa.alt").write_text("chr1_alt\t0\tchr1\t1001\t60\t2000M500S\t*\t0\t0\t*\t*\n")
    for bases in (genome[1200:1350], changed(genome[2000:2150], 60)):
        record = world.one(bases)
        assert (record.reference_name, record.mapping_quality) == ("chr1", 60)
    assert world.one(novel[100:250]).reference_name == "chr1_alt"
    assert world.one(genome[1200:1350], ignore_alt=True).mapping_quality == 0


@pytest.mark.parametrize("copies", [7, 30, 1000])
@pytest.mark.parametrize("mismatches", [2, 5])
def test_a_read_from_a_repeat_maps_though_its_qualities_deny_its_mismatches(
    tmp_path, rng, copies, mismatches
):
    unit = dna(rng, 200)
    world = World(tmp_path, {"c": "".join(dna(rng, 100) + unit for _ in range(copies))})
    reads = [read(changed(unit[20:170], *rng.sample(range(150), mismatches)), f"r{n}") for n in range(100)]
    assert {(r.is_unmapped, r.mapping_quality) for r in world.map(reads, divergence=0.001)} == {(False, 0)}


@pytest.mark.parametrize("length", [36, 150, 2000])
def test_a_read_found_only_on_an_alt_contig_keeps_its_mapq(tmp_path, rng, length):
    genome, novel = dna(rng, 5000), dna(rng, 3000)
    world = World(tmp_path, {"chr1": genome, "chr1_alt": genome[1000:2000] + novel + genome[2000:3000]})
    (tmp_path / "world.fa.alt").write_text("chr1_alt\t0\tchr1\t1001\t60\t1000M3000I1000M\t*\t0\t0\t*\t*\n")
    items = [read(novel[at : at + length], f"r{at}") for at in range(0, 1000, 50)]
    items += [pair_from(novel[at : at + 300], f"p{at}") for at in range(0, 1000, 50)]
    listed, unlisted = (world.map(items, ignore_alt=choice) for choice in (False, True))
    assert {r.reference_name for r in listed} == {"chr1_alt"}
    assert [r.mapping_quality for r in listed] == pytest.approx([r.mapping_quality for r in unlisted], abs=3)


def test_a_read_that_fits_two_alt_contigs_alike_gets_0(tmp_path, rng):
    novel = dna(rng, 500)
    world = World(tmp_path, {"chr1": dna(rng, 2000), "a_alt": novel, "b_alt": flip(novel)})
    (tmp_path / "world.fa.alt").write_text("a_alt\t4\nb_alt\t4\n")
    assert world.one(novel[100:250]).mapping_quality == 0


@pytest.mark.parametrize("copies", [5, 300])
def test_all_alignments_lists_every_copy_and_moves_no_primary(tmp_path, rng, copies):
    unit = dna(rng, 150)
    others = {f"c{n}": dna(rng, 100) + noisy(rng, unit, 0.03, 0.004) + dna(rng, 100) for n in range(copies)}
    world = World(tmp_path, {"own": unit, **others})
    records, usual = world.map([read(unit)], all_alignments=True), world.one(unit)
    assert sorted(r.reference_name for r in records) == sorted(world.contigs)
    assert (records[0].reference_name, records[0].mapping_quality) == ("own", usual.mapping_quality)
