import pickle
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import Seq

from mapper.pairwise import Aligner, Matrix, edit_distance
from mapper.pairwise.published import AMINO_ACIDS
from seedmap_runtime.errors import SeedmapError
from tests.pairwise import brute
from tests.pairwise.brute import MODES, mutated, random_text


def biopython(mode, gap_open, gap_extend, **scores):
    other = PairwiseAligner(mode="local" if mode == "local" else "global", **scores)
    other.open_gap_score, other.extend_gap_score = -gap_open - gap_extend, -gap_extend
    if mode in ("semiglobal", "overlap"):
        other.end_deletion_score = 0
    if mode == "overlap":
        other.end_insertion_score = 0
    return other


def test_textbook_pair():
    scheme = {"match": 5, "mismatch": 2, "gap_open": 0, "gap_extend": 6}
    assert Aligner("global", **scheme).score("TGCTCGTA", "TTCATA") == 11
    local = Aligner("local", **scheme).align("TGCTCGTA", "TTCATA")
    assert (local.score, local.rows) == (18, ("TCGTA", "TCATA"))


@pytest.mark.parametrize("mode", MODES[:4])
@pytest.mark.parametrize("letters", ["ACGT", AMINO_ACIDS])
def test_scores_equal_biopython(mode, letters):
    random, blosum = Random(mode + letters), substitution_matrices.load("BLOSUM62")
    for _ in range(150):
        query = random_text(random, letters, 1, random.choice((5, 70, 400)))
        target = random.choice((mutated(random, query, letters), "")) + random_text(random, letters, 1, 90)
        gaps = {
            "gap_open": random.choice((0, 1, 5, 11, 900)),
            "gap_extend": random.choice((0, 0.5, 1, 2, 70)),
        }
        if letters == "ACGT":
            match, mismatch = random.choice((0, 1, 2, 5, 300)), random.choice((0, 1, 3, 2.25, 400))
            ours = Aligner(mode, match=match, mismatch=mismatch, **gaps)
            theirs = biopython(mode, **gaps, match_score=match, mismatch_score=-mismatch)
            score = brute.plain_scorer(query, target, match, mismatch, **gaps)
        else:
            ours = Aligner(mode, matrix="BLOSUM62", **gaps)
            theirs = biopython(mode, **gaps, substitution_matrix=blosum)
            score = brute.scorer(lambda i, j, q=query, t=target: blosum[q[i], t[j]], **gaps)
        alignment = ours.align(query, target)
        assert ours.score(query, target) == alignment.score == theirs.score(target, query)
        brute.check(alignment, mode, score)


@pytest.mark.parametrize("mode", MODES)
def test_bands_frameshifts_and_empty_sequences_against_brute_force(mode):
    random = Random(mode)
    for _ in range(150):
        query, target = random_text(random, "AC", 0, 5), random_text(random, "AC", 0, 5)
        gaps = {name: random.choice((0, 1, 4)) for name in ("gap_open", "gap_extend", "frameshift")}
        band = random.choice((None, tuple(sorted(random.choices(range(-5, 6), k=2)))))
        aligner = Aligner(mode, match=4, mismatch=3, band=band, **gaps)
        score = brute.plain_scorer(query, target, 4, 3, **gaps)
        if paths := list(brute.all_paths(mode, len(query), len(target), band)):
            alignment = aligner.align(query, target)
            assert alignment.score == aligner.score(query, target) == max(map(score, paths))
            brute.check(alignment, mode, score, band)
        else:
            with pytest.raises(SeedmapError, match="within the band"):
                aligner.score(query, target)


def test_frameshifts_equal_biopython_with_a_gap_function():
    random = Random(3)
    theirs = PairwiseAligner(match_score=2, mismatch_score=-3)
    theirs.gap_score = lambda _, length: -3 - length - 9 * (length % 3 > 0)
    gaps = {"gap_open": 3, "gap_extend": 1, "frameshift": 9}
    for _ in range(20):
        query = random_text(random, "ACGT", 30, 70)
        target = mutated(random, query, "ACGT") + "A"
        alignment = Aligner(**gaps).align(query, target)
        assert alignment.score == theirs.score(target, query)
        brute.check(alignment, "global", brute.plain_scorer(query, target, 2, 3, **gaps))


def plain_matrix(query, target, gap_open, gap_extend, low=-999, high=999, x_drop=np.inf):
    """Gotoh's recurrence from the corner, with match 2 and mismatch 3."""
    best, down, along = np.full((3, len(query) + 2, len(target) + 2), -np.inf)  # -1 is outside
    for j in range(len(target) + 1):
        threshold = max(best.max(), 0) - x_drop
        for i in range(max(j - high, 0), min(j - low, len(query)) + 1):
            down[i, j] = max(down[i, j - 1], best[i, j - 1] - gap_open) - gap_extend
            along[i, j] = max(along[i - 1, j], best[i - 1, j] - gap_open) - gap_extend
            paired = best[i - 1, j - 1] + (2 if query[i - 1] == target[j - 1] else -3) if i or j else 0
            if (score := max(paired, down[i, j], along[i, j])) >= threshold:
                best[i, j] = score
    return best[:-1, :-1]


def test_score_matrix_with_band_and_x_drop():
    random = Random(4)
    for _ in range(60):
        query = random_text(random, "ACGT", 1, 110)
        target = mutated(random, query, "ACGT", 0.08) + "A"
        gaps = {"gap_open": random.choice((0, 5)), "gap_extend": random.choice((0, 1, 2, 500))}
        band, x_drop = random.choice((0, 3, 40, 999)), random.choice((None, 0, 8, 30, 70, 10**6))
        aligner = Aligner("extend", band=band, x_drop=x_drop, **gaps)
        limits = {"low": -band, "high": band, "x_drop": np.inf if x_drop is None else x_drop}
        expected = plain_matrix(query, target, **gaps, **limits)
        assert np.array_equal(aligner.score_matrix(query, target), expected)
        alignment = aligner.align(query, target)
        assert alignment.score == expected.max()
        brute.check(alignment, "extend", brute.plain_scorer(query, target, 2, 3, **gaps))


def test_a_band_of_one_number_holds_both_corners():
    query, target = "GGGG" + "ACGTTGCATCAG", "ACGTTGCATCAG" + "CCCCCC"
    assert Aligner(band=4).score(query, target) == Aligner().score(query, target)
    assert Aligner(band=3).score(query, target) == plain_matrix(query, target, 5, 2, -3, 5)[-1, -1]
    assert Aligner(band=3).score(query, target) < Aligner().score(query, target)


@pytest.mark.parametrize("mode", MODES)
def test_scores_are_exact_on_both_sides_of_16_bits(mode):
    random = Random(5)
    query = random_text(random, "ACGT", 100, 100)
    for target in (query, "N" * 100, mutated(random, query, "ACGT")):
        expected = Aligner(mode, match=9, mismatch=1, gap_open=1, gap_extend=1, band=2).score(query, target)
        for n in range(20, 45):
            aligner = Aligner(mode, match=9 * n, mismatch=n, gap_open=n, gap_extend=n, band=2)
            assert aligner.align(query, target).score == n * expected


def test_gaps_lie_to_the_left():
    assert Aligner().align("GCAAATCG", "GCAAAATCG").cigar == "2M1D6M"
    assert Aligner().align("GCAAAATCG", "GCAAATCG").cigar == "2M1I6M"


def test_edit_distance():
    assert edit_distance("kitten", "sitting") == 3
    assert edit_distance("Straße", "straße") == 1
    assert edit_distance(["a", "red", "fox"], ["a", "fox"]) == 1
    assert edit_distance("", "abc") == 3
    assert edit_distance(b"abc", "abd") == 1
    random, theirs = Random(6), biopython("global", 0, 1, match_score=0, mismatch_score=-1)
    for _ in range(50):
        first, second = random_text(random, "abAB", 1, 80), random_text(random, "abAB", 1, 80)
        assert edit_distance(first, second) == -theirs.score(first, second)


def test_every_spelling_of_a_sequence_aligns_alike():
    for aligner in (Aligner(), Aligner(matrix=Matrix.dna())):
        for query in ("ACGTAC", "acgTAc", b"acgtac", list("ACGTAC"), Seq("acgtac"), np.array(list("ACGTAC"))):
            alignment = aligner.align(query, "ACGTTAC")
            assert (alignment.score, alignment.cigar, alignment.identities) == (5, "3M1D3M", 6)


def test_tokens_with_an_unsymmetric_function():
    notes = Matrix(range(60, 73), lambda ours, theirs: 2 if ours == theirs else 0.5 if ours < theirs else -9)
    assert Aligner(matrix=notes).score([60, 62, 64], (60, 63, 64)) == 4.5
    assert Aligner(matrix=notes).score([60, 63, 64], (60, 62, 64)) == -5


def test_threads_share_an_aligner():
    random, aligner = Random(7), Aligner("local")
    queries, targets = ([random_text(random, "ACGT", 200, 600) for _ in range(60)] for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(aligner.align, queries, targets)) == list(map(aligner.align, queries, targets))


def test_an_aligner_can_be_sent_to_another_process():
    aligner = Aligner("local", matrix="BLOSUM62")
    score = aligner.score("HEAGAWGHEE", "PAWHEAE")
    assert pickle.loads(pickle.dumps(aligner)).score("HEAGAWGHEE", "PAWHEAE") == score


LONG = "ACGT" * 500


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Aligner("glocal"), "mode is one of"),
        (lambda: Aligner(mismatch=-3), "mismatch cost must be a number of 0 or more"),
        (lambda: Aligner(gap_open=float("nan")), "gap open cost"),
        (lambda: Aligner(match=1, matrix="BLOSUM62"), "not both"),
        (lambda: Aligner(band=-1), "a band is"),
        (lambda: Aligner(band=(2, 1)), "a band is"),
        (lambda: Aligner(x_drop=5), "needs the mode extend"),
        (lambda: Aligner(match=1e300), "overflow"),
        (lambda: Aligner(match=1e7).score(LONG, LONG), "overflow"),
        (lambda: Aligner(gap_extend=1e7).score(LONG, LONG), "overflow"),
        (lambda: Aligner().score(5, "A"), "no sequence"),
        (lambda: Aligner().best_local("A", "A", 2), "need the mode local"),
        (lambda: Aligner("local").best_local("A", "A", 0), "1 or more"),
        (lambda: Aligner(matrix="BLOSUM62").score("MKV", "MKU"), "lacks 'U', letter 3 of the target"),
        (lambda: Aligner(matrix="BLOSUM62").score("Mé", "MK"), "lacks 'é', letter 2 of the query"),
        (lambda: Aligner(max_memory=10**6).score_matrix(LONG, LONG), "score matrix needs .* limit is 1.0 MB"),
        (lambda: Aligner(max_memory=10**6).all_optimal(LONG, LONG), "every optimal alignment needs"),
        (lambda: Aligner(max_memory=10**6).posterior(LONG, LONG), "posterior probabilities needs"),
        (lambda: Aligner(max_memory=10**6, frameshift=1).align(LONG, LONG), "frameshift costs needs"),
        (lambda: Aligner("extend", max_memory=10**6, x_drop=9999).align(LONG, LONG), "X-drop leaves more"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SeedmapError, match=message):
        call()
