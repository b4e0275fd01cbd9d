import math
from itertools import product
from random import Random

import numpy as np
import pytest

from mapper.pairwise import Aligner, Matrix
from tests.pairwise import brute
from tests.pairwise.brute import MODES, random_text


@pytest.mark.parametrize("mode", MODES)
def test_sums_against_brute_force(mode):
    random, lambda_ = Random(mode), Aligner().statistics(gapped=False).lambda_
    for _ in range(40):
        query, target = random_text(random, "AC", 0, 4), random_text(random, "AC", 0, 5)
        gaps = {name: random.choice((0, 1, 2)) for name in ("gap_open", "gap_extend", "frameshift")}
        last = len(target) - len(query)
        band = random.choice((None, (min(0, last) - 1, max(0, last))))
        paths = list(brute.all_paths(mode, len(query), len(target), band))
        if mode == "local":
            paths = [path for path in paths if path[2]] + [(0, 0, "")]
        score, gaps_alone = (
            brute.plain_scorer(query, target, 2, 3, **gaps),
            brute.scorer(lambda *_: 0, **gaps),
        )
        total, expected = 0, np.zeros((len(query), len(target)))
        for path in paths:
            total += (weight := math.exp(lambda_ * score(path)))
            for pair in brute.pairs(path):
                expected[pair] += weight
        unrelated = sum(math.exp(lambda_ * gaps_alone(path)) for path in paths)
        posterior = Aligner(mode, band=band, **gaps).posterior(query, target)
        assert posterior.log_odds == pytest.approx(math.log(total / unrelated), abs=1e-9)
        assert posterior.pairs == pytest.approx(expected / total)


@pytest.mark.parametrize("mode", MODES)
def test_likelihoods_add_up_to_one(mode):
    matrix = Matrix("xy", [[1, -3], [-2, 2]], {"x": 0.7, "y": 0.3})
    aligner = Aligner(mode, matrix=matrix, gap_open=1, gap_extend=1)
    pairs = product(product("xy", repeat=2), product("xy", repeat=3))
    assert sum(math.exp(aligner.posterior(*pair).log_likelihood) for pair in pairs) == pytest.approx(1)


def test_a_gap_in_a_repeat_is_uncertain_even_in_a_long_alignment():
    flank = random_text(Random(1), "ACGT", 400, 400)
    query, target = flank + "GAAAG" + flank, flank + "GAAAAG" + flank
    aligner = Aligner(gap_open=15)
    columns = aligner.posterior(query, target).columns(aligner.align(query, target))
    assert columns[200] > 0.99
    assert columns[401] == pytest.approx(1 / 4, abs=0.03)
