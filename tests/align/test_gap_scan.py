import numpy as np

from index.bases import COMPLEMENTS
from mapper.align.band import LANES
from mapper.align.gap_scan import GapScan, better_lanes, walk_diagonal
from mapper.align.xdrop import CENTRE
from mapper.model.scoring import Scores
from seedmap_runtime.jit import Bytes, kernel
from tests.align import plain
from tests.align.test_xdrop import extended


@kernel
def run(
    scan: GapScan, scores: Scores, bases: Bytes, qualities: Bytes, target: Bytes, backward: bool, reach: int
) -> int:
    """A bit for each shift from -reach on."""
    walk_diagonal(scan, scores, bases, qualities, target[reach:], backward, 1 << 20)
    lanes = 0
    for shift in range(-reach, reach, LANES):
        lanes |= better_lanes(scan, scores, target[reach + shift :], shift) << shift + reach
    return lanes


def test_it_flags_nearly_every_gapped_extension_and_few_others():
    rng, scan, flagged, gapped, missed = np.random.default_rng(1), GapScan.allocate(), 0, 0, 0
    for _ in range(1500):
        scores = plain.random_scores(rng, x_drop=2000)
        bases, qualities, target = plain.random_problem(rng, int(rng.integers(1, 90)), LANES, CENTRE)
        if not np.isin(target, plain.PLAIN).all():
            continue
        mirrored = COMPLEMENTS[bases[::-1]], qualities[::-1].copy()
        backward = run(scan, scores, *mirrored, target, True, CENTRE)
        lanes = run(scan, scores, bases, qualities, target, False, CENTRE)
        sums = np.cumsum(
            [0, *(plain.pair(scores, *three) for three in zip(bases, qualities, target[CENTRE:]))]
        )
        assert lanes == backward and scan.score == max(sums[-1], sums.max() - scores.clip)
        score = extended(scores, bases, qualities, target)[0]
        assert lanes or score < scan.score + scores.gap_open + scores.gap_extend
        missed += score > scan.score and not lanes
        flagged, gapped = flagged + (lanes != 0), gapped + (score > scan.score)
    assert gapped > 300 and missed < 0.02 * gapped and flagged < 1.25 * gapped


def test_it_names_the_diagonal_of_a_long_gap():
    rng, scan, reach = np.random.default_rng(2), GapScan.allocate(), LANES
    for shift in (-30, -17, 20, 31):
        scores, target = plain.random_scores(np.random.default_rng(1)), rng.choice(plain.PLAIN, 300)
        source, inserted = target[reach:], rng.choice(plain.PLAIN, max(-shift, 0))
        bases = np.concatenate([source[:40], inserted, source[40 + max(shift, 0) :][:25]])
        lanes = run(scan, scores, bases, np.full(len(bases), 40, np.uint8), target, False, reach)
        assert lanes >> reach + shift & 1
