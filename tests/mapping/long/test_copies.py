"""Long reads among copies: near copies in the reference, and copies of the reference in the read."""

import itertools
import random

import pytest

from tests.world import World, changed, dna, flip, gaps, noisy, read

ERRORS = {"exact": (0, 0), "hifi": (0.001, 0.002), "nanopore": (0.015, 0.025)}


def sequenced(rng, sources, errors):
    return [
        read((flip if number % 2 else str)(noisy(rng, bases, *ERRORS[errors])), name, None)
        for number, (name, bases) in enumerate(sources)
    ]


@pytest.fixture(scope="module")
def alleles(tmp_path_factory):
    """1,024 alleles, one for each choice at ten sites. No seed is peculiar to any."""
    gene, sites = dna(random.Random(2), 800), range(40, 800, 76)
    choices = itertools.product((False, True), repeat=len(sites))
    contigs = {f"a{n}": changed(gene, *itertools.compress(sites, choice)) for n, choice in enumerate(choices)}
    return World(tmp_path_factory.mktemp("alleles"), contigs)


@pytest.mark.parametrize("flank", [0, 1500])
def test_a_read_goes_to_the_allele_that_it_equals(alleles, rng, flank):
    names = ["a0", "a1023", *rng.sample(sorted(alleles.contigs), 10)]
    sources = [(name, dna(rng, flank) + alleles.contigs[name] + dna(rng, flank)) for name in names]
    assert [record.reference_name for record in alleles.map(sequenced(rng, sources, "exact"))] == names


def test_errors_away_from_the_sites_do_not_hide_the_allele(alleles, rng):
    def with_errors(bases):
        pieces = (bases[at : at + 76] for at in range(0, len(bases), 76))
        return "".join(
            noisy(rng, p[:34], 0.03, 0.05) + p[34:47] + noisy(rng, p[47:], 0.03, 0.05) for p in pieces
        )

    names = rng.sample(sorted(alleles.contigs), 12)
    records = alleles.map([read(with_errors(alleles.contigs[name]), name, None) for name in names])
    assert [record.reference_name for record in records] == names


@pytest.mark.parametrize("errors", ERRORS)
def test_a_plasmid_of_shared_parts_is_told_from_all_others(tmp_path, rng, errors):
    backbone, parts = dna(rng, 1200), [[dna(rng, size) for _ in range(6)] for size in (80, 300, 500)]
    contigs = {f"p{n}": backbone + "".join(choice) for n, choice in enumerate(itertools.product(*parts))}
    sources = [(name, contigs[name]) for name in rng.sample(sorted(contigs), 12)]
    records = World(tmp_path, contigs).map(sequenced(rng, sources, errors))
    assert [record.reference_name for record in records] == [name for name, _ in sources]
    assert min(record.mapping_quality for record in records) >= 30


def test_copies_that_were_left_out_lower_mapq(tmp_path, rng):
    """The read's barcode is in no copy. Some copy that is not aligned may fit it best."""
    left, right = dna(rng, 400), dna(rng, 400)
    world = World(tmp_path, {f"p{n}": left + dna(rng, 12) + right for n in range(1500)})
    records = world.map([read(left + dna(rng, 12) + right, f"r{n}") for n in range(8)])
    assert len(records) == 8 and max(record.mapping_quality for record in records) < 10


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize(("size", "copies"), [(60, 40), (150, 300), (2500, 2), (2500, 6), (25_000, 3)])
def test_each_copy_of_a_concatemer_is_a_record(plain_world, rng, errors, size, copies):
    unit = plain_world.contigs["one"][50_000:][:size]
    records = plain_world.map(sequenced(rng, [("r", unit * copies)], errors))
    assert copies - copies // 20 * (errors == "nanopore") <= len(records) <= copies
    assert sum(record.query_alignment_length for record in records) > 0.9 * size * copies
    assert all(abs(record.reference_start - 50_000) < 40 and not gaps(record, 30) for record in records)
    assert sum(record.mapping_quality >= 20 for record in records) >= 0.9 * copies


def test_a_read_goes_round_a_plasmid_from_anywhere(tmp_path, rng):
    plasmid = dna(rng, 2000)
    world = World(tmp_path, {"plasmid": plasmid})
    records = world.map(sequenced(rng, [("r", (plasmid * 5)[700:8900])], "nanopore"))
    spans = sorted((round(r.reference_start, -2), round(r.reference_end, -2)) for r in records)
    assert spans == [(0, 900), (0, 2000), (0, 2000), (0, 2000), (700, 2000)]


@pytest.mark.parametrize("errors", ERRORS)
def test_a_tandem_duplication_between_flanks_stays_an_insertion(plain_world, rng, errors):
    genome = plain_world.contigs["one"]
    (record,) = plain_world.map(sequenced(rng, [("r", genome[1000:5000] + genome[3000:7000])], errors))
    ((_, kind, length),) = gaps(record, 30)
    assert kind == "I" and abs(length - 2000) < 60
