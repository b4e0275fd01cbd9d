"""Adapters and poly-G."""

import random

import pytest

import mapper
from tests.world import World, changed, dna, flip, read

TRUSEQ = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"
NEXTERA = "CTGTCTCTTATACACATCT"
_rng = random.Random(17)
GENOME = dna(_rng, 20_000) + "G" * 40 + dna(_rng, 3000) + NEXTERA + dna(_rng, 3000)
TRACT, TRANSPOSON = 20_000, 23_040
FILLER = dna(_rng, 150)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("tails"), {"c": GENOME})


def pair(start, size, adapters=TRUSEQ, name="p"):
    insert = GENOME[start : start + size]
    return tuple(
        read((one + tail + FILLER)[:150], name) for one, tail in zip((insert, flip(insert)), adapters)
    )


def library(adapters, count=120):
    rng = random.Random(5)
    return [pair(rng.randrange(19_000), rng.randint(20, 300), adapters, f"p{n}") for n in range(count)]


def genome_end(record):
    return record.get_tag("YG")[1] if record.has_tag("YG") else record.query_length


@pytest.mark.parametrize("size", [20, 25, 60, 140, 147, 149])
def test_mates_that_read_through_align_their_insert_and_no_more(world, size):
    records = world.map([pair(5000, size), *library(TRUSEQ, 10)])[:2]
    assert [(r.reference_start, r.reference_end, genome_end(r)) for r in records] == [
        (5000, 5000 + size, size)
    ] * 2
    assert all(
        r.is_proper_pair and r.query_length == 150 and r.get_tag("YA") == TRUSEQ[0][:12] for r in records
    )


def test_records_are_those_of_trimmed_reads(world):
    untrimmed = library(TRUSEQ)
    records = world.map(untrimmed)
    reads = [
        read(one[1][: genome_end(r)], one[0]) for one, r in zip(sum(untrimmed, ()), records, strict=True)
    ]
    trimmed = world.map(list(zip(reads[::2], reads[1::2])), clip_adapters=False)
    fields = ("flag", "reference_start", "reference_end", "mapping_quality", "template_length")
    assert [[getattr(r, f) for f in fields] for r in records] == [
        [getattr(r, f) for f in fields] for r in trimmed
    ]
    assert [r.query_alignment_length for r in records] == [min(abs(r.template_length), 150) for r in records]


def test_adapter_bases_that_match_the_genome_are_not_aligned(world):
    end = GENOME.index(TRUSEQ[0][:4], 1000)
    forward, _ = world.map([pair(end - 146, 146)])
    assert forward.cigarstring == "146M4S"


@pytest.mark.parametrize("is_paired", [True, False])
def test_an_unknown_adapter_is_learned(world, is_paired):
    adapters = dna(random.Random(1), 30), dna(random.Random(2), 30)
    templates = [pair(100, 21, adapters), *library(adapters)]
    first, *_ = world.map(templates if is_paired else [one for one, _ in templates])
    assert (first.cigarstring, first.get_tag("YA")) == ("21M129S", adapters[0][:12])


def test_poly_g_and_placeholder_qualities_do_not_hinder_learning(world):
    adapters = [dna(random.Random(1), 30)] * 2
    faded = [read(GENOME[at : at + 90] + "G" * 60, f"g{at}") for at in range(100, 15_000, 100)]
    reads = [pair(100, 21, adapters)[0], *(one for one, _ in library(adapters)), *faded]
    assert world.map([read(bases, name, "!") for name, bases, _ in reads])[0].cigarstring == "21M129S"


def test_a_junction_is_not_learned_as_an_adapter(world):
    records = world.map(
        [read((GENOME[start:3000] + FILLER)[:150], f"r{start}") for start in range(2880, 2960)]
    )
    assert not any(record.has_tag("YG") for record in records)


def test_an_adapter_can_be_named_and_all_can_be_turned_off(world):
    own = dna(random.Random(3), 14)
    assert genome_end(world.one(GENOME[700:722] + own + FILLER[:60], adapters=own.lower())) == 22
    for options in ({"clip_adapters": False}, {"end_to_end": True}):
        assert not any(record.has_tag("YG") for record in world.map([pair(5000, 140)], **options))


@pytest.mark.parametrize(
    "options", [{"adapters": "ACGT"}, {"adapters": ["a.fa"]}, {"adapters": NEXTERA, "clip_adapters": False}]
)
def test_a_bad_adapter_is_refused(options):
    with pytest.raises(mapper.SeedmapError, match="adapter"):
        mapper.Options(**options)


def test_poly_g_is_clipped_and_a_g_tract_is_not(world):
    faded = world.one(GENOME[900:940] + changed("G" * 110, 50))
    assert (faded.reference_start, faded.mapping_quality, faded.has_tag("YA")) == (900, 60, False)
    assert 36 <= genome_end(faded) <= 40
    assert world.one(GENOME[TRACT - 70 : TRACT + 30]).cigarstring == "100M"
    assert world.one(GENOME[TRACT - 60 : TRACT] + "G" * 90).query_alignment_length in range(100, 105)
    assert world.one("G" * 100).is_unmapped


@pytest.mark.parametrize("beyond", [19, 60])
def test_a_transposon_in_the_genome_is_no_adapter(world, beyond):
    record = world.one(GENOME[TRANSPOSON - 80 : TRANSPOSON + beyond])
    assert record.cigarstring == f"{80 + beyond}M" and not record.has_tag("YG")


def test_mates_that_start_in_copies_of_a_repeat_keep_their_bases(tmp_path):
    genome = GENOME[:1300] + GENOME[1000:1030] + GENOME[1300:3000]
    fragment = genome[1000:1330]
    records = World(tmp_path, {"c": genome}).map([(read(fragment[:150]), read(flip(fragment)[:150]))])
    assert [record.cigarstring for record in records] == ["150M"] * 2


def test_mates_that_overlap_in_a_repeat_are_not_trimmed(tmp_path):
    repeat = GENOME[5000:5060]
    copies = World(tmp_path, {"c": GENOME[:2000] + repeat + GENOME[2000:4000] + repeat + GENOME[4000:4500]})
    records = copies.map([(read(repeat + FILLER[:60]), read(flip(repeat) + FILLER[60:120]))])
    assert [(record.mapping_quality, record.has_tag("YG")) for record in records] == [(0, False)] * 2


def test_the_summary_and_the_report_count_adapters_and_dimers(world, tmp_path):
    templates = [pair(100 * n, size, [NEXTERA] * 2, f"p{n}") for n, size in enumerate([0, 50, 145, 300] * 30)]
    text = "".join(f"@{name}\n{bases}\n+\n{qualities}\n" for name, bases, qualities in sum(templates, ()))
    (tmp_path / "r.fq").write_text(text)
    summary = mapper.map_files(
        world.index, tmp_path / "r.fq", tmp_path / "o.bam", mapper.Options(interleaved=True)
    )
    assert (summary.adapters, summary.adapter_dimers, summary.mapped) == ({"Nextera": 180}, 60, 180)
    assert (summary + summary).adapters == {"Nextera": 360}
    figures = mapper.write_report(tmp_path / "o.bam", tmp_path / "o.html")["o"]
    assert (figures["adapters"]["Nextera"], figures["summary"]["adapter_dimer_percent"]) == (180, 25)
    assert {"adapters", "adapter_dimers"} <= {finding["kind"] for finding in figures["findings"]}
