"""Libraries of which most reads have no origin in the reference, and reads that run into their adapter."""

import pytest

from index import dense
from mapper.io.input.python_reads import reads_from_python
from mapper.mapping.engine import Engine
from mapper.model.constants import MAX_NATIVE_PRIOR
from mapper.model.settings import Settings
from tests.world import World, dna, flip, noisy, read

ADAPTER = "CTGTCTCTTATACACATCTCCGAGCCCACGAGACTAAGGCGAATCTCGTATGCCGTCTTCTGCTTG"


@pytest.fixture
def library(tmp_path, rng, monkeypatch):
    """A world, 150 native reads, and 2,000 foreign ones of which 100 are 5% from some native stretch."""
    monkeypatch.setattr(dense, "MAX_DENSE_BASES", 0)
    family = dna(rng, 300)
    genome = "".join(dna(rng, 300) + noisy(rng, family, 0.08) for _ in range(150))
    native = [read(noisy(rng, genome[at : at + 100], 0.002), f"n{at}") for at in range(250, 90_000, 600)]
    relatives = [noisy(rng, genome[at : at + 100], 0.05) for at in range(0, 60_000, 600)]
    others = [noisy(rng, family[:100], 0.08) if number % 4 == 0 else dna(rng, 100) for number in range(1900)]
    return World(tmp_path, {"c": genome}), native, [read(bases, "f") for bases in relatives + others]


def learned(world, reads):
    engine = Engine(world.index._data, Settings())
    (chunk,) = reads_from_python([(one,) for one in reads])
    return engine.map(chunk, engine.prior, teach=True)[1]


def test_foreign_reads_teach_their_share_and_no_divergence(library):
    world, native, foreign = library
    mixed, pure = learned(world, native + foreign), learned(world, native * 2)
    assert mixed.native_prior < MAX_NATIVE_PRIOR // 4 and pure.native_prior == MAX_NATIVE_PRIOR
    assert mixed.short_rates.divergence < 0.01


def test_native_reads_keep_their_places_among_foreign_ones(library):
    world, native, foreign = library
    for record in world.primaries(foreign + native)[len(foreign) :]:
        assert abs(record.reference_start - int(record.query_name[1:])) < 5 and record.mapping_quality >= 40


def test_an_adapter_that_the_mate_reveals_costs_no_mapq_and_is_no_split(tmp_path, rng):
    genome = dna(rng, 50_000)
    world = World(tmp_path, {"c": genome, "vector": dna(rng, 500) + ADAPTER[:35] + dna(rng, 500)})
    inserts = [genome[at : at + 50] for at in range(0, 40_000, 200)]
    pairs = [(read(one + ADAPTER[:50], "p"), read(flip(one) + ADAPTER[:50], "p")) for one in inserts]
    records = world.map(pairs)
    assert len(records) == 2 * len(pairs) and all(record.mapping_quality == 60 for record in records)
