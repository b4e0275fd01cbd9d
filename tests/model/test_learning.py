import random

import pytest

from index.storage import open_index
from mapper.io.input.python_reads import reads_from_python
from mapper.mapping.engine import Engine
from mapper.model.settings import Settings
from tests.world import World, changed, dna, flip

ERRORS = {2: 0.05, 10: 0.005, 20: 0.06, 30: 0.01, 40: 0.0}  # by quality: too low twice, then too high twice


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("learning"), {"c": dna(random.Random(1), 100_000)})


def sequenced(rng, name, bases, qualities):
    wrong = [at for at, quality in enumerate(qualities) if rng.random() < ERRORS[quality]]
    return name, changed(bases, *wrong), "".join(chr(33 + quality) for quality in qualities)


def test_each_quality_is_worth_what_its_mismatches_show(world):
    rng, genome = random.Random(2), world.contigs["c"]
    reads = [
        sequenced(rng, "r", genome[at : at + 100], rng.choices(list(ERRORS), [1, 1, 1, 1, 12], k=100))
        for at in range(0, 99_000, 20)
    ]
    engine = Engine(open_index(world.fasta), Settings())
    (chunk,) = reads_from_python((one,) for one in reads)
    rates = engine.map(chunk, engine.prior)[1].short_rates
    for quality, error in ERRORS.items():
        assert rates.errors[quality] + rates.divergence == pytest.approx(error, rel=0.4, abs=0.0015)


def test_reads_of_q2_bases_that_are_mostly_right_are_placed(world):
    rng, genome, pairs = random.Random(3), world.contigs["c"], []
    for at in range(0, 99_000, 25):
        fragment, tail = genome[at : at + rng.randrange(250, 300)], rng.choice([0, 0, 10, 20, 30, 40])
        first = sequenced(rng, str(at), fragment[:40], [40] * (40 - tail) + [2] * tail)
        pairs.append((first, sequenced(rng, str(at), flip(fragment)[:40], [40] * 40)))
    firsts = world.primaries(pairs)[::2]
    placed = [abs(r.reference_start - int(r.query_name)) < 10 and r.mapping_quality >= 20 for r in firsts]
    assert sum(placed) >= 0.98 * len(pairs)
