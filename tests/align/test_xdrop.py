import numpy as np

from index.bases import ALPHABET
from index.jit import Bytes, Int64s, kernel
from mapper.align.band import LANES
from mapper.align.xdrop import CENTRE, extend
from mapper.scoring import Scores
from tests.align import plain

COMPLEMENT = np.array([int(f"{letter:04b}"[::-1], 2) for letter in range(len(ALPHABET))], np.uint8)


@kernel
def run(scores: Scores, letters: Bytes, grades: Bytes, target: Bytes, backward: bool, out: Int64s) -> None:
    out[0], out[1], out[2] = extend(scores, letters, grades, target, backward)


def extended(scores, letters, grades, target, backward=False):
    out = np.zeros(3, np.int64)
    run(scores, letters, grades, target, backward, out)
    return out.tolist()


def test_without_a_drop_it_finds_the_optimum_in_both_directions():
    rng = np.random.default_rng(1)
    for _ in range(200):
        scores = plain.random_scores(rng, x_drop=2000)
        problem = letters, grades, target = plain.random_problem(rng, int(rng.integers(1, 70)), LANES, CENTRE)
        deleted = [-scores.gap_open - length * scores.gap_extend for length in range(1, LANES - CENTRE)]
        first = [plain.NEVER] * CENTRE + [0, *deleted]
        rows = plain.match_scores(scores, problem, first, plain.STARTS_WITH_GAP, plain.gap_lines(scores)[:1])
        score, length, shift = extended(scores, *problem)
        assert score == max(*rows[-1], max(0, *map(max, rows)) - scores.clip)
        if length:
            assert rows[length - 1][CENTRE + shift] == score + scores.clip * (length < len(letters))
        mirrored = COMPLEMENT[letters[::-1]], grades[::-1].copy()
        assert extended(scores, *mirrored, target, backward=True) == [score, length, shift]


def test_it_gives_up_in_a_stretch_that_costs_more_than_the_drop():
    rng = np.random.default_rng(2)
    target = rng.choice(plain.PLAIN, 300 + LANES)
    letters, grades = target[CENTRE:][:300].copy(), np.full(300, 40, np.uint8)
    letters[40:80] = COMPLEMENT[letters[40:80]]
    patient, hasty = (plain.random_scores(np.random.default_rng(0), x_drop=drop) for drop in (2000, 30))
    assert extended(patient, letters, grades, target)[1] == 300
    assert extended(hasty, letters, grades, target)[1] in range(40, 50)
