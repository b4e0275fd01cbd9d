"""Plain implementations that the vector kernels are held against, and random problems for them."""

import numpy as np

from mapper.model.scoring import UNKNOWN_BASE, Rates, make_scores
from mapper.model.settings import Settings

PLAIN = np.array([1, 2, 4, 8], np.uint8)
NEVER = -(10**9)


def random_scores(rng, **settings):
    rates = Rates(divergence=float(rng.choice([0.001, 0.05])), indels=float(rng.choice([0.0003, 0.02])))
    return make_scores(rates, Settings(**settings))


def random_problem(rng, length, width, lane):
    """(bases, quality indices, target): a read copied with errors and gaps from `lane` of its target."""
    source = rng.choice(PLAIN[: rng.choice([2, 4])], 3 * length + width + 100)
    read, at = [], lane
    while len(read) < length:
        roll = rng.random()
        if roll < 0.015:
            at += int(rng.choice([1, 2, 12]))
        elif roll < 0.03:
            read += list(rng.choice(PLAIN, rng.choice([1, 2, 12])))
        read.append(rng.choice(PLAIN) if rng.random() < 0.05 else source[at])
        at += 1
    bases, target = np.array(read[:length], np.uint8), source[: length + width].copy()
    quality_indices = rng.choice([2, 12, 25, 40], length).astype(np.uint8)
    oddity, at = rng.integers(8), rng.integers(length)
    if oddity == 0:
        bases[at:] = rng.choice(PLAIN, length - at)
    elif oddity == 1:
        bases[at], quality_indices[at] = 15, UNKNOWN_BASE
    elif oddity == 2:
        target[at : at + 5] = 15
    elif oddity == 3:
        target[lane + at + 1 :] = 0
    return bases, quality_indices, target


def pair(scores, base, quality_index, target):
    if target == 0:
        return NEVER
    if target not in (1, 2, 4, 8):
        return 0
    return int(scores.match[quality_index] if base == target else scores.mismatch[quality_index])


def gap_lines(scores):
    return [(scores.gap_open, scores.gap_extend), (scores.long_open, scores.long_extend)]


def match_scores(scores, problem, first_row, restart, lines):
    """Gotoh's recurrence in a band: for each row and lane, the best score of a path that ends in a match."""
    bases, quality_indices, target = problem
    width, cells, rows = len(first_row), list(first_row), []
    insertions = [[NEVER] * (width + 1) for _ in lines]
    for row, (base, quality_index) in enumerate(zip(bases.tolist(), quality_indices.tolist())):
        matched = [
            max(cells[lane], restart if row else NEVER)
            + pair(scores, base, quality_index, int(target[row + lane]))
            for lane in range(width)
        ]
        deletions, above, cells = [NEVER] * len(lines), [*cells, NEVER], []
        for lane in range(width):
            for line, (opening, extension) in enumerate(lines):
                opened = above[lane + 1] - opening if row or restart is STARTS_WITH_GAP else NEVER
                insertions[line][lane] = max(opened, insertions[line][lane + 1]) - extension
                deletions[line] = max(deletions[line], cells[-1] - opening if lane else NEVER) - extension
            cells.append(max(matched[lane], *deletions, *(line[lane] for line in insertions)))
        rows.append(matched)
    return rows


STARTS_WITH_GAP = NEVER - 1  # as `restart`: no clip at the start, where an insertion may stand
