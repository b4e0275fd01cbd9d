"""Circular contigs."""

import random
import shutil
from pathlib import Path

import pytest

import mapper
from tests.world import World, changed, dna, flip, noisy, pair_from, read

_rng = random.Random(23)
CIRCLE, OTHER = dna(_rng, 6000), dna(_rng, 3000)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("circles"), {"ring": CIRCLE, "other": OTHER})


def across(before, after):
    return CIRCLE[len(CIRCLE) - before :] + CIRCLE[:after]


@pytest.mark.parametrize("strand", [str, flip])
@pytest.mark.parametrize("before, after", [(97, 3), (1, 99), (40, 60), (2500, 2400), (900, 2)])
def test_a_read_across_the_origin_is_two_confident_records(world, before, after, strand):
    records = world.map([read(strand(across(before, after)))], circular="ring")
    spans = [(6000 - before, 6000), (0, after)][:: 1 if before > after else -1]
    assert [(r.reference_start, r.reference_end) for r in records] == spans
    assert [(r.is_supplementary, r.mapping_quality, r.has_tag("SA")) for r in records] == [
        (0, 60, 1),
        (1, 60, 1),
    ]
    assert not records[0].has_tag("XA")


def test_a_variant_beside_the_origin_is_aligned(world):
    _, part = world.map([read(changed(across(94, 6), 98))], circular="all")
    assert (part.cigarstring, part.get_tag("NM")) == ("94H6M", 1)


@pytest.mark.parametrize("before", [30, 200, 380])
def test_a_pair_across_the_origin_is_proper(world, before):
    pair = pair_from(across(before, 400 - before))
    assert all(record.is_proper_pair for record in world.map([pair], circular="ring"))
    assert not all(record.is_proper_pair for record in world.map([pair_from(across(200, 200))]))


def test_a_noisy_read_of_the_whole_circle_covers_it(world):
    records = world.map(
        [read(noisy(random.Random(1), across(3000, 3000), 0.03, 0.03), quality="0")], circular="ring"
    )
    assert sum(r.reference_length for r in records) in range(5980, 6010) and len(records) == 2
    assert min(record.mapping_quality for record in records) == 60


def test_a_linear_copy_does_not_win_a_read_across_the_origin(tmp_path):
    copy = noisy(random.Random(2), across(1500, 1500), 0.01)
    copied = World(tmp_path, {"nuclear": OTHER + copy, "ring": CIRCLE})
    for size in (75, 1200):
        assert {r.reference_name for r in copied.map([read(across(size, size))], circular="ring")} == {"ring"}


def topologies(index, **options):
    return [line.get("TP") for line in mapper.Mapper(index, mapper.Options(**options)).header.to_dict()["SQ"]]


@pytest.mark.parametrize(
    "title, topology",
    [("len=6000 circular=true", "circular"), ("[topology=circular]", "circular"), ("circular=false", None)],
)
def test_a_title_makes_a_contig_circular(tmp_path, title, topology):
    fasta = tmp_path / "ref.fa"
    fasta.write_text(f">ring\n{CIRCLE}\n>other\n{OTHER}\n")
    assert topologies(mapper.build_index(fasta), circular="other") == [None, "circular"]
    fasta.write_text(f">ring {title}\n{CIRCLE}\n>other\n{OTHER}\n")
    assert topologies(mapper.open_index(fasta)) == topologies(mapper.build_index(fasta)) == [topology, None]


def test_an_unknown_name_is_refused(world):
    with pytest.raises(mapper.SeedmapError, match="'chrM', which the reference lacks"):
        world.map([], circular=["ring", "chrM"])


def test_a_released_index_needs_no_rebuilding(tmp_path):
    released = Path(__file__).parents[1] / "index" / "released"
    title, bases = (released / "ref.fa").read_text().split("\n", 1)
    (tmp_path / "ref.fa").write_text(f"{title} circular=true\n{bases}")
    shutil.copy(released / "format-1.index", tmp_path / "ref.fa.smi")
    assert topologies(mapper.open_index(tmp_path / "ref.fa"))[0] == "circular"
