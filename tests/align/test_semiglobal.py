import numpy as np
import pytest

from mapper.align.cigars import DELETION, INSERTION, MATCH
from mapper.align.semiglobal import FREE, WHOLE, Band, align
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, kernel
from tests.align import plain


@kernel
def run(band: Band, scores: Scores, bases: Bytes, quality_indices: Bytes, target: Bytes) -> bool:
    return align(band, scores, bases, quality_indices, target)


def optimum(band, scores, problem):
    first = [0 if band.first_lane in (FREE, WHOLE, lane) else plain.NEVER for lane in range(band.width)]
    restart = -scores.clip if band.first_lane == FREE else plain.NEVER
    rows = plain.match_scores(scores, problem, first, restart, plain.gap_lines(scores))
    if band.last_lane >= 0:
        return rows[-1][band.last_lane]
    return max(*rows[-1], max(map(max, rows)) - scores.clip if band.last_lane == FREE else plain.NEVER)


def rescore(band, scores, problem):
    bases, quality_indices, target = problem
    row, column = band.read_start, band.target_start
    total = -scores.clip * ((row > 0) + (band.read_end < len(bases)))
    operations = [(int(word) & 15, int(word) >> 4) for word in band.cigar[: band.cigar_length]]
    assert operations[0][0] == operations[-1][0] == MATCH
    for kind, length in operations:
        if kind == MATCH:
            for at in range(length):
                total += plain.pair(
                    scores, bases[row + at], quality_indices[row + at], int(target[column + at])
                )
        else:
            total -= min(opening + length * extension for opening, extension in plain.gap_lines(scores))
        row, column = row + length * (kind != DELETION), column + length * (kind != INSERTION)
    assert (row, column) == (band.read_end, band.target_end)
    return total


@pytest.mark.parametrize("first", [FREE, WHOLE, 16])
@pytest.mark.parametrize("last", [FREE, WHOLE, 20])
def test_score_is_the_optimum_and_the_path_earns_it(first, last):
    rng = np.random.default_rng([first + 2, last + 2])
    band = Band.allocate(80, 96)
    for _ in range(40):
        scores = plain.random_scores(rng)
        band.width, band.first_lane, band.last_lane = rng.choice([32, 64, 96]), first, last
        band.start_clip = band.end_clip = scores.clip
        lane = 16 if first == 16 else int(rng.integers(band.width))
        problem = plain.random_problem(rng, int(rng.integers(1, 80)), band.width, lane)
        expected = optimum(band, scores, problem)
        assert run(band, scores, *problem) == (expected > plain.NEVER // 2)
        if expected > plain.NEVER // 2:
            assert band.score == expected == rescore(band, scores, problem)
