import numpy as np

from index.bases import COMPLEMENTS
from mapper.align.band import LANES
from mapper.align.xdrop import CENTRE, extend
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, Int64s, kernel
from tests.align import plain


@kernel
def run(
    scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes, backward: bool, out: Int64s
) -> None:
    out[0], out[1], out[2] = extend(scores, bases, quality_indices, target, backward)


def extended(scores, bases, quality_indices, target, backward=False):
    out = np.zeros(3, np.int64)
    run(scores, bases, quality_indices, target, backward, out)
    return out.tolist()


def test_without_a_drop_it_finds_the_optimum_in_both_directions():
    rng = np.random.default_rng(1)
    for _ in range(200):
        scores = plain.random_scores(rng, x_drop=2000)
        problem = bases, quality_indices, target = plain.random_problem(
            rng, int(rng.integers(1, 70)), LANES, CENTRE
        )
        deleted = [-scores.gap_open - length * scores.gap_extend for length in range(1, LANES - CENTRE)]
        first = [plain.NEVER] * CENTRE + [0, *deleted]
        rows = plain.match_scores(scores, problem, first, plain.STARTS_WITH_GAP, plain.gap_lines(scores)[:1])
        score, length, shift = extended(scores, *problem)
        assert score == max(*rows[-1], max(0, *map(max, rows)) - scores.clip)
        if length:
            assert rows[length - 1][CENTRE + shift] == score + scores.clip * (length < len(bases))
        mirrored = COMPLEMENTS[bases[::-1]], quality_indices[::-1].copy()
        assert extended(scores, *mirrored, target, backward=True) == [score, length, shift]


def test_it_gives_up_in_a_stretch_that_costs_more_than_the_drop():
    rng = np.random.default_rng(2)
    target = rng.choice(plain.PLAIN, 300 + LANES)
    bases, quality_indices = target[CENTRE:][:300].copy(), np.full(300, 40, np.uint8)
    bases[40:80] = COMPLEMENTS[bases[40:80]]
    patient, hasty = (plain.random_scores(np.random.default_rng(0), x_drop=drop) for drop in (2000, 30))
    assert extended(patient, bases, quality_indices, target)[1] == 300
    assert extended(hasty, bases, quality_indices, target)[1] in range(40, 50)
