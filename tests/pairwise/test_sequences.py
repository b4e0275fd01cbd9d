import math
from random import Random

import pytest
from Bio.Seq import Seq

from mapper.pairwise import Aligner, Profile, Read, paths
from seedmap_runtime.errors import SeedmapError
from tests.pairwise import brute
from tests.pairwise.brute import MODES, random_text

LAMBDA = Aligner().statistics(gapped=False).lambda_


def odds(first, second):
    return math.exp(LAMBDA * (2 if first == second else -3))


def base_score(called, quality, other):
    error = min(10 ** (-quality / 10), 0.75)
    mixed = sum((1 - error if base == called else error / 3) * odds(base, other) for base in "ACGT")
    return round(math.log(mixed) / LAMBDA, 2)


def frequencies(column):
    letters = column.replace("-", "")
    if not letters:
        return dict.fromkeys("ACGT", 0.25)
    expected = {base: sum(odds(base, seen) / 4 for seen in letters) / len(letters) for base in "ACGT"}
    return {base: (letters.count(base) + 5 * expected[base]) / (len(letters) + 5) for base in "ACGT"}


def column_score(ours, theirs):
    return round(math.log(sum(4 * ours[base] * theirs.get(base, 0) for base in "ACGT")) / LAMBDA, 2)


def random_side(random, is_profile, longest):
    """The thing to align, each position's frequencies, and its gap weights."""
    length = random.randint(1, longest)
    if not is_profile:
        text = random_text(random, "ACG", length, length)
        return text, [{base: 1} for base in text], None
    rows = [random_text(random, "AACG--", length, length) for _ in range(4)]
    columns = list(map("".join, zip(*rows)))
    return Profile(rows), list(map(frequencies, columns)), [1 - column.count("-") / 4 for column in columns]


def random_case(random, longest):
    kinds = random.choice(((True, False), (False, True), (True, True)))
    (query, ours, our_weights), (target, theirs, their_weights) = (
        random_side(random, k, longest) for k in kinds
    )

    def pair(i, j):
        return column_score(ours[i], theirs[j]) if kinds[0] else column_score(theirs[j], ours[i])

    return query, target, brute.scorer(pair, 2, 1, weights=(our_weights, their_weights))


@pytest.mark.parametrize("mode", MODES)
def test_qualities_against_brute_force(mode):
    random = Random(mode)
    for _ in range(30):
        query, target = random_text(random, "ACG", 1, 4), random_text(random, "ACG", 1, 5)
        qualities = random.choices((0, 2, 7, 20, 60), k=len(query))
        table = [[base_score(*base, other) for other in target] for base in zip(query, qualities)]
        score = brute.scorer(lambda i, j, table=table: table[i][j], 1, 1)
        alignment = Aligner(mode, gap_open=1, gap_extend=1).align(Read(query, qualities), target)
        assert alignment.score == pytest.approx(
            max(map(score, brute.all_paths(mode, len(query), len(target))))
        )
        brute.check(alignment, mode, score)


def test_the_best_quality_is_certain_and_the_worst_says_nothing():
    assert Aligner().score(Read("ACGT", "~~~~"), "ACCT") == 3
    assert Aligner().score(Read("ACGT", "!!!!"), "ACCT") == 0


@pytest.mark.parametrize("mode", MODES)
def test_profiles_against_brute_force(mode):
    random, aligner = Random(mode), Aligner(mode, gap_open=2, gap_extend=1)
    for _ in range(30):
        query, target, score = random_case(random, 4)
        alignment = aligner.align(query, target)
        assert alignment.score == pytest.approx(
            max(map(score, brute.all_paths(mode, len(query), len(target))))
        )
        brute.check(alignment, mode, score)
        for tie in aligner.all_optimal(query, target):
            brute.check(tie, mode, score)


@pytest.mark.parametrize("mode", MODES)
def test_profiles_in_linear_memory(mode, monkeypatch):
    monkeypatch.setattr(paths, "SMALL_TABLE", 1)
    random, aligner = Random(mode), Aligner(mode, gap_open=2, gap_extend=1)
    for _ in range(20):
        query, target, score = random_case(random, 60)
        alignment = aligner.align(query, target)
        assert alignment.score == aligner.score(query, target)
        brute.check(alignment, mode, score)


def test_pssm():
    pssm = Aligner().pssm(Profile([b"AU", Seq("at"), "C-"]))
    assert pssm["A"].tolist() == [column_score(frequencies(column), {"A": 1}) for column in ("AAC", "TT-")]
    assert pssm["U"].tolist() == pssm["T"].tolist()
    assert pssm["N"].tolist() == [0, 0]


def test_gap_weights_steer_a_gap():
    for at in range(1, 4):
        profile = Profile(["CAAAG"], gap_weights=[0.5 if column == at else 1 for column in range(5)])
        assert Aligner().align("CAAG", profile).cigar == f"{at}M1D{4 - at}M"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Read("AC", "I"), "2 bases has 1 qualities"),
        (lambda: Read("A", [-1]), "below 0"),
        (lambda: Aligner().score("A", Read("A", "I")), "only the query"),
        (lambda: Aligner(matrix="BLOSUM62").score(Read("A", "I"), "A"), "need scores for DNA"),
        (lambda: Aligner(mismatch=9999).score(Read("A", "I"), "A"), "-9999 is too low"),
        (lambda: Aligner(mismatch=9999).score(Profile(["AC"]), "A"), "-9999 is too low"),
        (lambda: Profile([]), "needs a list"),
        (lambda: Profile(["AC", "A"]), "row 2 of a profile has 1 columns"),
        (lambda: Profile(["AC"], pseudocounts=0), "above 0"),
        (lambda: Profile(["AC"], gap_weights=[1]), "1 gap weights"),
        (lambda: Aligner().score(Profile(["AC", "AL"]), "A"), "'L', letter 2 of the profile's row 2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SeedmapError, match=message):
        call()
