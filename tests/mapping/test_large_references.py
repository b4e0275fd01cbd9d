"""A reference that is larger than the human genome."""

import pytest

from mapper.mapping import engine
from mapper.model.inserts import size_score
from mapper.model.scoring import PHRED
from tests.world import dna, pair_from, read


@pytest.mark.parametrize(("bases", "phred"), [(30_000, 0), (3e9, 0), (6e9, 3), (15e9, 7), (30e9, 10)])
def test_only_a_larger_reference_raises_the_bar(bases, phred):
    assert size_score(2 * int(bases)) == phred * PHRED


def test_a_short_match_counts_less_there_unless_its_mate_is_near(plain_world, rng, monkeypatch):
    genome = plain_world.contigs["one"]
    alone = read(genome[5000:5029] + dna(rng, 10), "alone")
    pair = pair_from(genome[9000:9300], lengths=(100, 20))

    def mapqs():
        return [record.mapping_quality for items in ([alone], [pair]) for record in plain_world.map(items)]

    usual = mapqs()
    monkeypatch.setattr(engine, "size_score", lambda places: 10 * PHRED)
    larger = mapqs()
    assert usual[0] - 10 <= larger[0] < usual[0] and larger[1:] == usual[1:]
