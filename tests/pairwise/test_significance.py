import math
from random import Random

import pytest

from mapper.pairwise import Aligner, Matrix, significance
from seedmap_runtime.errors import SeedmapError
from tests.pairwise.brute import random_text


@pytest.mark.parametrize(
    ("scheme", "lambda_", "k"),
    [
        ({"matrix": "BLOSUM62"}, "0.3176", "0.134"),
        ({"matrix": "PAM30"}, "0.3400", "0.283"),
        ({"matrix": "BLOSUM45"}, "0.2291", "0.0924"),
        ({"match": 1, "mismatch": 3}, "1.374", "0.711"),
        ({"match": 2, "mismatch": 6}, "0.687", "0.711"),
        ({"match": 0.5, "mismatch": 1.5}, "2.748", "0.711"),
        ({"match": 1, "mismatch": 1}, "1.0986", "0.3333"),  # log 3 and 1/3
    ],
)
def test_ungapped_figures(scheme, lambda_, k):
    found = Aligner(**scheme).statistics(gapped=False)
    assert (f"{found.lambda_:.{len(lambda_) - 2}f}", f"{found.k:.{len(k) - 2}f}") == (lambda_, k)


def test_tabled_figures():
    protein = Aligner(matrix="BLOSUM62", gap_open=11, gap_extend=1).statistics()
    assert (protein.lambda_, protein.k, protein.source) == (0.267, 0.041, "tabled")
    assert round(Aligner().statistics().bits(3062)) == 2762


def test_a_table_is_not_used_for_other_frequencies():
    dna = Matrix.dna()
    assert significance.tabled(dna, 5, 2)
    assert not significance.tabled(Matrix(dna.alphabet, dna.scores, dict(zip("ACGT", (4, 1, 1, 4)))), 5, 2)


@pytest.mark.parametrize("scheme", [{"matrix": "BLOSUM62", "gap_open": 11, "gap_extend": 1}, {}])
def test_simulation_agrees_with_the_table(scheme, monkeypatch):
    known = Aligner(**scheme).statistics()
    monkeypatch.setattr(significance, "GAPPED", {})
    found = Aligner(**scheme).statistics()
    assert found.source == "simulated"
    assert found.lambda_ == pytest.approx(known.lambda_, rel=0.05)
    assert found.k == pytest.approx(known.k, rel=0.6)


def test_simulation_follows_its_seed(monkeypatch):
    monkeypatch.setattr(significance, "SIMULATED_PAIRS", 150)
    aligner = Aligner(gap_open=7)
    assert aligner.statistics(seed=1) == aligner.statistics(seed=1) != aligner.statistics(seed=2)


def test_simulation_without_the_shortcut(monkeypatch):
    monkeypatch.setattr(significance, "SIMULATED_PAIRS", 600)
    # Gaps of whole codons alone are too dear to matter.
    found, ungapped = Aligner(frameshift=99.5).statistics(), Aligner().statistics(gapped=False)
    assert found.lambda_ == pytest.approx(ungapped.lambda_, rel=0.1)


def test_p_values_match_how_often_chance_reaches_a_score():
    random, aligner = Random(1), Aligner("local")
    scores = [aligner.score(*(random_text(random, "ACGT", 400, 400) for _ in range(2))) for _ in range(1000)]
    found = aligner.statistics()
    assert sum(score >= 20 for score in scores) / 1000 == pytest.approx(found.p_value(20, 400, 400), rel=0.25)
    assert found.e_value(20, 400, 400) == pytest.approx(0.41 * 400 * 400 * math.exp(-0.625 * 20))


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"match": 3, "mismatch": 1}, "expected score of two random letters is 0,"),
        ({"match": 5, "mismatch": 1}, "is 0.5,"),
        ({"match": 0}, "no pair of letters scores above 0"),
        ({"gap_open": 0, "gap_extend": 1}, "gaps are so cheap"),
    ],
)
def test_schemes_without_statistics(scheme, message):
    with pytest.raises(SeedmapError, match=message):
        Aligner(**scheme).statistics()
