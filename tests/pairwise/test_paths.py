import tracemalloc
from random import Random

import pytest

from mapper.pairwise import Aligner, engine, paths
from tests.pairwise import brute
from tests.pairwise.brute import MODES, mutated, random_text


@pytest.mark.parametrize("mode", MODES)
def test_linear_memory_finds_the_optimum(mode, monkeypatch):
    random = Random(mode)
    for _ in range(80):
        monkeypatch.setattr(paths, "SMALL_TABLE", random.choice((1, 300, 3000)))
        monkeypatch.setattr(paths, "TRIAL_BAND", random.choice((1, 999)))
        query = random_text(random, "ACGT", 0, 120)
        target = random_text(random, "ACGT", 0, 30) + mutated(random, query, "ACGT")
        unit = random.choice((1, 1, 40))  # so that the halves may differ in their lanes
        gaps = {"gap_open": unit * random.choice((0, 3, 12)), "gap_extend": unit * random.choice((0, 1, 2))}
        width, last = random.choice((0, 2, 20, 999)), len(target) - len(query)
        band = min(0, last) - width, max(0, last) + width
        aligner = Aligner(mode, match=2 * unit, mismatch=3 * unit, band=band, **gaps)
        alignment = aligner.align(query, target)
        assert alignment.score == aligner.score(query, target)
        brute.check(alignment, mode, brute.plain_scorer(query, target, 2 * unit, 3 * unit, **gaps), band)


def test_narrowing_loses_no_optimum(monkeypatch):
    random = Random(3)
    for _ in range(150):
        query = random_text(random, "ACGT", 1, 300)
        target = mutated(random, query, "ACGT", random.choice((0.01, 0.05, 0.3))) + "A"
        if random.random() < 0.3:  # the optimum lies as far out as the bound allows
            query, target = "X" * 9 + query, query + "Y" * 9
        settings = {name: random.choice((0, 1, 3)) for name in ("match", "gap_open", "gap_extend")}
        aligner = Aligner(**settings)
        expected = aligner.score_matrix(query, target)[-1, -1]
        with monkeypatch.context() as patch:
            patch.setattr(paths, "SMALL_TABLE", 500)
            patch.setattr(paths, "TRIAL_BAND", random.choice((0, 2, 12)))
            assert aligner.align(query, target).score == aligner.score(list(query), target) == expected


def test_pausing_changes_nothing(monkeypatch):
    random = Random(4)
    query = random_text(random, "ACGT", 200, 200)
    pair = query, mutated(random, query, "ACGT", 0.05)

    def answers():
        return Aligner("extend", x_drop=60).align(*pair), Aligner("local", band=50).best_local(*pair, 4)

    expected = answers()
    monkeypatch.setattr(engine, "PAUSE_AFTER", 100)
    assert answers() == expected


def test_a_long_alignment_keeps_to_its_memory():
    random = Random(1)
    query = random_text(random, "ACGT", 8000, 8000)
    target = mutated(random, query, "ACGT", 0.02)
    aligner = Aligner(max_memory=2_000_000)
    expected = aligner.align(query, target).score  # compiles, too
    tracemalloc.start()
    alignment = aligner.align(query, target)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000  # the table would take 256 MB
    assert expected == aligner.score(query, target)
    brute.check(alignment, "global", brute.plain_scorer(query, target, 2, 3, gap_open=5, gap_extend=2))


def test_an_x_drop_that_outgrows_the_small_table(monkeypatch):
    query = random_text(Random(2), "ACGT", 500, 500)
    monkeypatch.setattr(paths, "SMALL_TABLE", 1000)
    assert Aligner("extend", x_drop=30).align(query + "A" * 50, query + "C" * 50).cigar == "500M"


@pytest.mark.parametrize("small_table", [1, paths.SMALL_TABLE])
def test_each_separate_alignment_is_the_best_that_is_left(small_table, monkeypatch):
    monkeypatch.setattr(paths, "SMALL_TABLE", small_table)
    random = Random(small_table)
    for _ in range(60):
        query, target = random_text(random, "AC", 3, 5), random_text(random, "AC", 3, 5)
        gaps = {"gap_open": random.choice((0, 1)), "gap_extend": 1, "frameshift": random.choice((0, 0, 1))}
        band = random.choice((None, (-1, 1), (1, 1)))
        score = brute.plain_scorer(query, target, 4, 2, **gaps)
        left = [(score(p), brute.pairs(p)) for p in brute.all_paths("local", len(query), len(target), band)]
        for alignment in Aligner("local", match=4, mismatch=2, band=band, **gaps).best_local(
            query, target, 99
        ):
            brute.check(alignment, "local", score, band)
            used = brute.pairs(brute.spelled(alignment))
            assert (alignment.score, used) in left
            assert alignment.score == max(points for points, _ in left)
            left = [(points, pairs) for points, pairs in left if not pairs & used]
        assert max(points for points, _ in left) == 0
