import math
from itertools import islice
from random import Random

import pytest

from mapper.pairwise import Aligner
from tests.pairwise import brute
from tests.pairwise.brute import MODES, mutated, random_text
from tests.pairwise.test_aligner import biopython


def has_idle_end(path, mode, score):
    """Whether it starts or ends with a stretch that scores 0, and could do without."""
    i, j, steps = path
    cuts = [at for at in range(len(steps)) if at == 0 or steps[at - 1] == "M" or steps[at - 1] != steps[at]]
    before = [score((i, j, steps[:at])) for at in cuts]
    return (mode == "local" and 0 in before[1:]) or (mode in ("local", "extend") and score(path) in before)


@pytest.mark.parametrize("mode", MODES)
def test_ties_against_brute_force(mode):
    random = Random(mode)
    for _ in range(120):
        query, target = random_text(random, "AC", 0, 5), random_text(random, "AC", 0, 5)
        gaps = {"gap_open": random.choice((0, 1)), "gap_extend": 1, "frameshift": random.choice((0, 0, 1))}
        match, mismatch = random.choice((1, 2, 4)), random.choice((0, 2, 4))
        last = len(target) - len(query)
        band = random.choice((None, (min(0, last) - 1, max(0, last))))
        score = brute.plain_scorer(query, target, match, mismatch, **gaps)
        paths = list(brute.all_paths(mode, len(query), len(target), band))
        best = max(map(score, paths))
        expected = [p for p in paths if score(p) == best and not has_idle_end(p, mode, score)]
        if mode == "local" and best == 0:
            expected = []
        aligner = Aligner(mode, match=match, mismatch=mismatch, band=band, **gaps)
        assert sorted(map(brute.spelled, aligner.all_optimal(query, target))) == sorted(expected)
        assert aligner.count_optimal(query, target) == len(expected)


@pytest.mark.parametrize("mode", MODES[:3])
def test_counts_equal_biopython(mode):
    random = Random(mode)
    for gap_open in (0, 2) * 15:
        query = random_text(random, "ACGT", 20, 80)
        target = mutated(random, query, "ACGT") + "A"
        theirs = biopython(mode, gap_open, 2, match_score=2, mismatch_score=-3).align(target, query)
        assert Aligner(mode, gap_open=gap_open).count_optimal(query, target) == len(theirs)


def test_more_ties_than_could_be_listed():
    aligner = Aligner(gap_open=0)
    assert aligner.count_optimal("A" * 50, "A" * 100) == math.comb(100, 50)
    first = list(islice(aligner.all_optimal("A" * 50, "A" * 100), 20))
    assert len({alignment.cigar for alignment in first}) == 20
    assert first[0] == aligner.align("A" * 50, "A" * 100)
