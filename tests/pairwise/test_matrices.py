import gzip
from itertools import combinations_with_replacement

import numpy as np
import pytest
from Bio.Align import substitution_matrices
from scoring_matrices import ScoringMatrix

from mapper.pairwise import Aligner, Matrix
from mapper.pairwise.published import AMINO_ACIDS
from seedmap_runtime.errors import SeedmapError


@pytest.mark.parametrize("name", ["BLOSUM45", "blosum62", "PAM250", "NUC.4.4"])
def test_names_and_files_equal_biopython(name, tmp_path):
    theirs = substitution_matrices.load(name.upper())
    text = str(theirs)
    (tmp_path / "plain").write_text(text)
    (tmp_path / "windows").write_bytes(gzip.compress(text.replace("\n", "\r\n").lower().encode("utf-8-sig")))
    for ours in map(Matrix.load, (name, tmp_path / "plain", str(tmp_path / "windows"))):
        assert all(ours[a, b] == theirs[a, b] for a in theirs.alphabet for b in theirs.alphabet)


@pytest.mark.parametrize("name", sorted(ScoringMatrix.BUILTIN_MATRICES))
def test_every_name_gives_a_symmetric_matrix_with_the_published_scores(name):
    ours = Matrix.load(name)
    assert np.array_equal(ours.scores, ours.scores.T)
    source = {"GONNET": "GONNET1992", "EDNAFULL": "NUC.4.4"}.get(name, name)
    if source in substitution_matrices.load():
        # Dayhoff printed ten times the log odds, and Biopython divides them again. NCBI rounds Gonnet's.
        factor, rounding = 10 if name == "DAYHOFF" else 1, 0.5 if name == "GONNET" else 0
        theirs = substitution_matrices.load(source)
        scores = [[ours[a, b] for b in theirs.alphabet] for a in theirs.alphabet]
        assert np.abs(scores - factor * np.asarray(theirs)).max() <= rounding + 1e-9


def test_dayhoff_is_the_printed_pam250_and_not_ncbis_computed_one():
    printed, computed = Matrix.load("DAYHOFF"), Matrix.load("PAM250")
    pairs = combinations_with_replacement(AMINO_ACIDS, 2)
    unlike = {a + b: printed[a, b] for a, b in pairs if printed[a, b] != computed[a, b]}
    assert unlike == {"AF": -4, "NF": -4, "NP": -1, "GP": -1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "empty"),
        ("A C\nA 1 2\n", "a row must follow for each"),
        ("A C\nA 1 x\nC 1 2\n", "row for 'A' is not 2 numbers"),
        ("A C\nA 1 nan\nC 1 2\n", "row for 'A' is not 2 numbers"),
        ("A C\nA 1 2\nG 1 2\n", "no row for 'C'"),
    ],
)
def test_malformed_files(text, message, tmp_path):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(SeedmapError, match=message):
        Matrix.load(tmp_path / "bad")


def test_dna():
    matrix = Matrix.dna(2, 4, transition=1)
    assert [matrix["A", other] for other in "ACGTRYN"] == [2, -4, -1, -4, 0.5, -4, -1.75]
    assert Aligner(matrix=matrix).score("ACGU", "acgt") == 8


def test_log_odds_from_pairs():
    # Of 20 ordered pairs, 8 are A-A, 8 C-C and 4 mixed: odds of 1.6 and 0.4.
    matrix = Matrix.from_pairs([("AAAAA-", "aaaacC"), (b"CCCCC", "CCCCA")], pseudocount=0, units_per_bit=10)
    assert matrix.scores.tolist() == [[7, -13], [-13, 7]]
    assert matrix.frequencies == {"A": 0.5, "C": 0.5}


def test_computed_pam_matrices_equal_ncbis():
    unlike = []
    for distance in range(10, 501, 10):
        ours, theirs = Matrix.pam(distance), Matrix.load(f"PAM{distance}")
        pairs = combinations_with_replacement(AMINO_ACIDS, 2)
        unlike += [(distance, a, b, by) for a, b in pairs if (by := ours[a, b] - theirs[a, b])]
    assert unlike == [(390, "G", "W", -1), (500, "N", "C", -1)]  # within 0.004 of a half, before rounding


def test_a_change_that_was_never_seen_scores_below_all_that_were():
    matrix = Matrix.pam(np.int64(1))
    assert -60 < matrix["W", "A"] < min(matrix["W", seen] for seen in "RNHLFSY")


def test_other_pam_names_are_computed():
    assert np.array_equal(Matrix.load("PAM137").scores, Matrix.pam(137).scores)


def test_case_matters_in_an_alphabet_with_lower_case():
    assert Aligner(matrix=Matrix("aA", [[1, -1], [-1, 5]])).score("aA", "AA") == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Matrix.load("BLOSUM63"), "neither a file nor"),
        (lambda: Matrix("AA", np.eye(2)), "stands once"),
        (lambda: Matrix("AC", [[1, 2], [3]]), "2 rows of 2"),
        (lambda: Matrix("AC", np.eye(2), {"G": 1}), "lacks 'G'"),
        (lambda: Matrix.pam(0), "1 or more"),
        (lambda: Matrix.from_pairs([("AC", "A")]), "differ in length"),
        (lambda: Matrix.from_pairs([("AC", "AC")], pseudocount=0), "never aligned"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SeedmapError, match=message):
        call()
