import pytest

import mapper
from tests.world import World, dna, flip, gaps, noisy, read

ERRORS = {"hifi": (0.001, 0.002), "nanopore": (0.03, 0.05)}


@pytest.fixture(params=ERRORS)
def sequenced(request, rng):
    """Makes a read of some bases, from either strand."""

    def make(bases, number=0):
        bases = noisy(rng, bases, *ERRORS[request.param])
        return read(flip(bases) if number % 2 else bases, f"r{number}", None)

    return make


def test_reads_align_whole(plain_world, sequenced):
    genome, lengths = plain_world.contigs["one"], [501, 700, 1000, 3000, 10_000, 150_000] * 2
    records = plain_world.map([sequenced(genome[2000 : 2000 + size], n) for n, size in enumerate(lengths)])
    assert len(records) == len(lengths)
    for record, size in zip(records, lengths):
        assert record.mapping_quality == 60 and not gaps(record, 15)
        assert abs(record.reference_start - 2000) < 25 and abs(record.reference_end - 2000 - size) < 25


@pytest.mark.parametrize("size", [50, 63, 130, 300, 2000, 10_000])
@pytest.mark.parametrize("kind", "ID")
def test_a_long_indel_is_one_gap(plain_world, rng, sequenced, kind, size):
    genome, sites = plain_world.contigs["one"], range(20_000, 140_000, 10_000)
    inserted, deleted = (size, 0) if kind == "I" else (0, size)
    alleles = [genome[at - 500 : at] + dna(rng, inserted) + genome[at + deleted :][:500] for at in sites]
    records = plain_world.map([sequenced(allele, number) for number, allele in enumerate(alleles)])
    assert len(records) == len(sites)
    for record, at in zip(records, sites):
        ((position, found, length),) = gaps(record, 15)
        assert found == kind and abs(position - at) < 25 and abs(length - size) <= 8 + size // 50


def test_a_tandem_expansion_is_one_gap(tmp_path, rng, sequenced):
    left, unit, right = dna(rng, 3000), dna(rng, 45), dna(rng, 3000)
    world = World(tmp_path, {"c": left + unit * 40 + right})
    for number, (units, kind) in enumerate([(50, "I"), (30, "D"), (30, "D"), (50, "I")]):
        (record,) = world.map([sequenced(left + unit * units + right, number)])
        ((_, found, length),) = gaps(record, 30)
        assert found == kind and abs(length - 450) < 25


@pytest.mark.parametrize("size", [200, 500, 3000])
def test_an_inversion_is_a_supplementary_record(plain_world, sequenced, size):
    genome = plain_world.contigs["one"][10_000:]
    records = plain_world.map(
        [sequenced(genome[:5000] + flip(genome[5000:][:size]) + genome[5000 + size :][:4000])]
    )
    parts = sorted((r.reference_start - 10_000, r.is_reverse, r.is_supplementary) for r in records)
    assert [part[1:] for part in parts] == [(False, False), (True, True), (False, True)]
    assert all(abs(part[0] - start) < 40 for part, start in zip(parts, (0, 5000, 5000 + size)))
    assert all(record.get_tag("SA").count(";") == 2 for record in records)


def test_a_translocation_and_overhangs(plain_world, rng, sequenced):
    one, two = plain_world.contigs.values()
    records = plain_world.map([sequenced(dna(rng, 2000) + one[:3000] + two[-1500:] + dna(rng, 2000))])
    assert [(r.reference_name, r.is_supplementary) for r in records] == [("one", False), ("two", True)]
    assert records[0].reference_start < 25 and records[1].reference_end > len(two) - 25


def test_copies_tie_and_a_few_differences_decide(tmp_path, rng, sequenced):
    same, near = dna(rng, 5000), dna(rng, 5000)
    world = World(tmp_path, {"a": same + near, "b": same + noisy(rng, near, 0.01)})
    tied, decided = world.map([sequenced(same[500:4500]), sequenced(near[500:4500], 1)])
    assert tied.mapping_quality == 0 and (decided.reference_name, decided.mapping_quality) == ("a", 60)


def test_all_kinds_of_read_in_one_input(plain_world, rng):
    genome, reads = plain_world.contigs["one"], []
    for number, at in enumerate(range(0, 180_000, 2000)):
        length, errors = [
            (150, (0.002, 0)),
            (300, (0.003, 0.015)),
            (6000, ERRORS["hifi"]),
            (6000, (0.06, 0.08)),
        ][number % 4]
        reads.append(
            read(noisy(rng, genome[at : at + length], *errors), str(at), "I" if number % 4 == 0 else None)
        )
    records = plain_world.map(reads)
    assert len(records) == len(reads)
    for record in records:
        assert abs(record.reference_start - int(record.query_name)) < 60 and record.mapping_quality == 60
        assert record.query_alignment_length > 0.93 * record.query_length


@pytest.mark.parametrize("period", [2, 3, 5, 8, 12])
@pytest.mark.parametrize("size", [300, 1000, 3000])
def test_a_microsatellite_makes_no_false_gaps(tmp_path, rng, period, size):
    unit = dna(rng, period - 2) + "CA"
    genome = dna(rng, 1500) + unit * (size // period) + dna(rng, 1500)
    reads = [read((flip if at % 2 else str)(genome[at : -at - 1]), f"r{at}") for at in range(0, 900, 75)]
    records = World(tmp_path, {"c": genome}).map(reads)
    assert [(r.get_tag("NM"), r.mapping_quality) for r in records] == [(0, 60)] * len(reads)


@pytest.mark.parametrize("unit", ["G", "CA", "ACGGTCAT", "TTAGGCATCGGA"])
def test_a_read_within_a_tandem_array_gets_0(tmp_path, rng, sequenced, unit):
    array = unit * (2400 // len(unit))
    world = World(tmp_path, {"c": dna(rng, 2000) + array + dna(rng, 2000)})
    assert {r.mapping_quality for r in world.map([sequenced(array[n : n + 1500], n) for n in range(10)])} == {
        0
    }


def test_a_longer_read_earlier_changes_nothing(tmp_path, rng):
    unit = dna(rng, 600)
    genome = "".join(dna(rng, 50) + noisy(rng, unit, 0.02) for _ in range(60))
    world = World(tmp_path, {"c": genome})
    reads = [read(noisy(rng, unit[:520], 0.02), f"r{n}") for n in range(50)]
    used = mapper.Mapper(world.index, mapper.Options(all_alignments=True))
    before = [str(record) for one in reads for record in used.map_read(one)]
    used.map_read(read(genome[:30_000]))
    assert [str(record) for one in reads for record in used.map_read(one)] == before
