"""Ends of reads that hang into an assembly gap, or that lie in a tandem repeat beyond a deletion."""

import pytest

from tests.world import World, dna, flip, gaps, read


@pytest.mark.parametrize("strand", [str, flip])
@pytest.mark.parametrize(("flank", "hanging"), [(100, 50), (147, 3), (3000, 700)])
def test_bases_that_hang_into_a_gap_are_clipped(tmp_path, rng, strand, flank, hanging):
    left, right = dna(rng, 4000), dna(rng, 4000)
    world = World(tmp_path, {"c": left + "N" * 1000 + right})
    before = world.one(strand(left[-flank:] + dna(rng, hanging)))
    after = world.one(strand(dna(rng, hanging) + right[:flank]))
    assert (before.reference_end, before.cigarstring) == (4000, f"{flank}M{hanging}S")
    assert (after.reference_start, after.cigarstring) == (5000, f"{hanging}S{flank}M")


@pytest.mark.parametrize(
    ("masked", "beyond", "cigar"), [(3, 0, "103M"), (3, 2, "105M"), (20, 30, "150M"), (20, 5, "100M25S")]
)
def test_a_read_crosses_masked_bases_if_it_has_a_hold_beyond_them(tmp_path, rng, masked, beyond, cigar):
    bases = dna(rng, 4000)
    world = World(tmp_path, {"c": bases[:2000] + "N" * masked + bases[2000 + masked :]})
    assert world.one(bases[1900 : 2000 + masked + beyond]).cigarstring == cigar


def test_end_to_end_clips_nothing(tmp_path, rng):
    left = dna(rng, 4000)
    world = World(tmp_path, {"c": left + "N" * 1000})
    assert world.one(left[-100:] + dna(rng, 50), end_to_end=True).cigarstring == "150M"


def interrupted(unit, *counts):
    return unit[1:].join(unit * count for count in counts)


@pytest.mark.parametrize("unit", ["TTCC", "AAGGT", "CTG"])
def test_reads_that_end_in_a_lengthened_repeat_show_no_long_deletion(tmp_path, rng, unit):
    left, right = dna(rng, 2000), dna(rng, 2000)
    world = World(tmp_path, {"c": left + interrupted(unit, 3, 5, 12) + right})
    sample = left + interrupted(unit, 5, 5, 14) + right
    records = world.primaries([read(sample[start : start + 100], str(start)) for start in range(1900, 2120)])
    shown = [record for record in records if "D" in [kind for _, kind, _ in gaps(record, 8)]]
    assert len(shown) <= 2  # a read may match a few bases beyond the repeat by chance


def test_a_deletion_in_a_repeat_is_shown_by_reads_that_span_it(tmp_path, rng):
    left, right = dna(rng, 2000), dna(rng, 2000)
    world = World(tmp_path, {"c": left + "TTCC" * 15 + right})
    for flank in (18, 40, 92):
        record = world.one(left[-flank:] + "TTCC" * 10 + right[: 110 - flank])
        assert [(kind, length) for _, kind, length in gaps(record)] == [("D", 20)]
