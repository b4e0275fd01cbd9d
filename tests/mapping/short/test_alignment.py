import pytest

from tests.world import (
    World,
    changed,
    dirty_fragments,
    dna,
    flip,
    gaps,
    noisy,
    read,
    repetitive_contigs,
)

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"


@pytest.fixture(params=[str, flip], ids=["forward", "reverse"])
def strand(request):
    return request.param


@pytest.mark.parametrize("flank", [8, 20, 75, 130, 142])
@pytest.mark.parametrize("length", [1, 3, 12, 30, 50])
def test_a_deletion_is_one_gap(plain_world, strand, flank, length):
    genome = plain_world.contigs["one"][3000:]
    flank = min(max(flank, 8 + length // 8), 142 - length // 8)
    record = plain_world.one(strand(genome[:flank] + genome[flank + length : 150 + length]))
    assert (record.reference_start, record.query_alignment_length, record.get_tag("NM")) == (
        3000,
        150,
        length,
    )
    assert [gap[1:] for gap in gaps(record)] == [("D", length)]


@pytest.mark.parametrize("flank", [12, 50, 108])
@pytest.mark.parametrize("length", [1, 4, 30])
def test_an_insertion_is_one_gap(plain_world, rng, strand, flank, length):
    genome = plain_world.contigs["one"][7000:]
    record = plain_world.one(strand(genome[:flank] + dna(rng, length) + genome[flank : 150 - length]))
    assert (record.reference_start, record.query_alignment_length) == (7000, 150)
    assert [gap[1:] for gap in gaps(record)] == [("I", length)]


def test_a_gap_stands_at_the_left_of_its_repeat(tmp_path, rng, strand):
    left, right = dna(rng, 500) + "G", "T" + dna(rng, 500)
    world = World(tmp_path, {"c": left + "CA" * 10 + right})
    for units, kind in ((8, "D"), (12, "I")):
        assert gaps(world.one(strand(left[-60:] + "CA" * units + right[:60]))) == [(501, kind, 4)]


def test_an_adapter_is_clipped_and_a_last_mismatch_is_not(plain_world):
    bases = plain_world.contigs["one"][9000:9120]
    record = plain_world.one(bases + ADAPTER)
    assert record.query_alignment_start == 0 and 120 <= record.query_alignment_end <= 122
    assert plain_world.one(changed(bases, 119)).cigarstring == "120M"


def test_no_alignment_crosses_a_contigs_end(plain_world, rng, strand):
    one, two = plain_world.contigs.values()
    assert plain_world.one(strand(dna(rng, 50) + one[:100])).cigarstring == "50S100M"
    assert plain_world.one(strand(two[-100:] + dna(rng, 50))).cigarstring == "100M50S"
    assert plain_world.one(strand(one[-149:] + two[:1])).cigarstring == "149M1S"
    records = plain_world.map([read(strand(one[-90:] + two[:60]))])
    assert [(r.reference_name, r.cigarstring) for r in records] == [("one", "90M60S"), ("two", "90H60M")]


def test_a_contig_shorter_than_the_read(tmp_path, rng):
    contig = dna(rng, 60)
    world = World(tmp_path, {"before": dna(rng, 100), "c": contig, "after": dna(rng, 100)})
    assert world.one(dna(rng, 40) + contig + dna(rng, 50)).cigarstring == "40S60M50S"


def test_min_score_leaves_a_weak_read_unmapped(plain_world):
    bases = plain_world.contigs["one"][:60]
    assert not plain_world.one(bases, min_score=60).is_unmapped
    assert plain_world.one(bases, min_score=61).is_unmapped


@pytest.mark.parametrize(
    "options", [{}, {"end_to_end": True}, {"all_alignments": True}, {"band": 300}], ids=str
)
def test_dirty_reads_each_give_one_primary_with_a_true_cigar_nm_and_md(tmp_path, options):
    contigs = repetitive_contigs(1)
    items = list(dirty_fragments(contigs, 1500, seed=2))
    records = World(tmp_path, contigs).map(items, **options)
    primaries = [record for record in records if not record.flag & 0x900]
    given = [one for item in items for one in (item if len(item) == 2 else [item])]
    assert [(r.query_name, r.get_forward_sequence() or "") for r in primaries] == [one[:2] for one in given]
    assert sum(not record.is_unmapped for record in primaries) > 0.85 * len(given)
    clipped = any(set(record.cigarstring or "") & set("SH") for record in records)
    assert clipped == any(record.is_supplementary for record in records) == ("end_to_end" not in options)


def test_a_gap_beside_an_snv_is_drawn_alike_whatever_the_qualities(tmp_path, rng):
    """The gap has three places that leave two mismatches, on different bases."""
    left, right = dna(rng, 500) + "TT", "TT" + dna(rng, 500)
    world, bases = World(tmp_path, {"c": left + "CAGGAC" + right}), left[-70:] + "CTTC" + right[:70]
    reads = [(f"r{n}", bases, "".join(rng.choices("5:?DI", k=len(bases)))) for n in range(50)]
    assert {record.cigarstring for record in world.map(reads, gap_open=45, divergence=0.002)} == {"71M2D73M"}


def test_a_cluster_of_substitutions_is_no_pair_of_gaps(tmp_path, rng):
    """Three mismatches, or a base deleted and another inserted."""
    left, right = dna(rng, 500), dna(rng, 20_000)
    world = World(tmp_path, {"c": left + "TACGT" + right})
    others = [read(noisy(rng, right[at : at + 150], 0.005, 0.001), f"r{at}") for at in range(0, 19_000, 10)]
    assert world.map([read(left[-70:] + "TCGAT" + right[:75]), *others])[0].cigarstring == "150M"
