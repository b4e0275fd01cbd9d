from random import Random

import pytest

from mapper.pairwise import Aligner, Matrix
from mapper.pairwise.published import AMINO_ACIDS
from mapper.pairwise.striped import MAX_LETTERS, MAX_QUERY, quick_score
from tests.pairwise.brute import MODES, mutated, random_text


@pytest.mark.parametrize("mode", MODES)
def test_the_shortcut_equals_the_engine(mode):
    random, taken = Random(mode), 0
    for _ in range(500):
        letters, unit = random.choice(("ACGTacgt", AMINO_ACIDS)), random.choice((1, 1, 1, 1, 12, 40))
        scores = {"match": unit * random.choice((0, 1, 2, 5)), "mismatch": unit * random.choice((0, 1, 3, 9))}
        if letters == AMINO_ACIDS:
            scores = {"matrix": "BLOSUM62"}
        gaps = {
            "gap_open": unit * random.choice((0, 2, 11)),
            "gap_extend": unit * random.choice((0, 1, 2, 9)),
        }
        aligner = Aligner(mode, **scores, **gaps)
        query = random_text(random, letters, 1, random.choice((3, 70, 200, 1200)))
        part = query[random.randrange(len(query)) :][: random.choice((40, 2000))]
        target = random_text(random, letters, 1, 40) + random.choice((mutated(random, part, letters), ""))
        if (score := quick_score(aligner._rules, query.encode(), target.encode())) is not None:
            assert score == aligner.align(query, target).score
            taken += 1
    assert 300 < taken < 500


def test_local_scores_on_both_sides_of_8_bits():
    random, aligner = Random(1), Aligner("local", match=1, gap_extend=1)
    for length in range(245, 275):
        text = random_text(random, "ACGT", length, length)
        assert aligner.score(text, text) == length
        assert aligner.score(text[:130] + "N" * 60 + text[130:], text) == length - 65


@pytest.mark.parametrize("mode", MODES)
def test_scores_on_both_sides_of_16_bits(mode):
    for unit in range(70, 360, 7):
        aligner = Aligner(mode, match=unit, mismatch=9 * unit, gap_open=unit, gap_extend=unit // 2)
        for query, target in (("A" * 99, "A" * 99), ("A" * 99, "C" * 99), ("A" * 199, "A"), ("A", "A" * 199)):
            assert aligner.score(query, target) == aligner.align(query, target).score


def test_sequences_too_long_for_the_shortcut():
    assert Aligner("local").score("C" * MAX_QUERY + "ACGT", "ACGT") == 8
    assert Aligner("local").score("C" * (MAX_QUERY - 4) + "ACGT", "ACGT") == 8
    assert quick_score(Aligner("local")._rules, b"A", b"A" * MAX_LETTERS) is None


def test_an_unsymmetric_matrix_and_odd_characters():
    assert Aligner(matrix=Matrix("AC", [[1, 2], [-3, 1]])).score("a", "C") == 2
    assert Aligner().score("A\0\x7f", "a\0\x7f") == 6
