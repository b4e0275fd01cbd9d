"""Short reads in satellite arrays."""

import random

import pytest

from scripts.synthetic.arrays import higher_order_repeat
from scripts.synthetic.rng import Rng
from tests.world import World, changed, dna, pair_from

UNITS = 300


@pytest.fixture(scope="module")
def satellite(tmp_path_factory):
    """Equal units, of which every tenth has two SNVs of its own."""
    unit = higher_order_repeat(Rng(1), 6)
    units = [unit if number % 10 else changed(unit, 200 + number, 240 + number) for number in range(UNITS)]
    bases = "".join(units) + dna(random.Random(1), 30_000)
    return World(tmp_path_factory.mktemp("satellite"), {"c": bases}), bases, len(unit)


def pairs_at(bases, starts):
    return [pair_from(bases[at : at + 400], str(at), (150, 150)) for at in starts]


def test_rare_variants_place_both_mates(satellite):
    world, bases, unit = satellite
    starts = [number * unit + 145 + number for number in range(0, UNITS, 10)]
    records = world.map(pairs_at(bases, starts), insert_size=(400, 40))
    assert [record.reference_start for record in records[::2]] == starts
    assert all(record.is_proper_pair and record.mapping_quality >= 20 for record in records)


def test_without_one_a_pair_gets_an_exact_copy_and_mapq_0(satellite):
    world, bases, unit = satellite
    records = world.map(pairs_at(bases, range(unit, 3 * unit, 7)))
    assert {(r.get_tag("NM"), r.is_proper_pair, r.mapping_quality) for r in records} == {(0, True, 0)}
    assert len({record.reference_start // unit for record in records}) > UNITS // 2
