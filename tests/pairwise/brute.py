"""Every alignment of two tiny sequences, scored straight from the definitions."""

import re
from itertools import groupby

MODES = ("global", "local", "semiglobal", "overlap", "extend")


def random_text(random, letters, shortest, longest):
    return "".join(random.choices(letters, k=random.randint(shortest, longest)))


def mutated(random, text, letters, rate=0.15):
    """With substitutions, and insertions and deletions of many lengths."""
    pieces, at = [], 0
    while at < len(text):
        if random.random() < rate:
            longest = random.choice((1, 1, 3, 25))
            pieces.append(random_text(random, letters, 0, longest))
            at += random.randint(0, longest)
        else:
            pieces.append(text[at])
            at += 1
    return "".join(pieces)


def spelled(alignment):
    """Its start in the query and the target, and a letter for each column."""
    steps = "".join(kind * int(count) for count, kind in re.findall(r"(\d+)(\D)", alignment.cigar))
    return alignment.query_start, alignment.target_start, steps


def cells(path):
    i, j, steps = path
    visited = [(i, j)]
    for step in steps:
        i, j = i + (step != "D"), j + (step != "I")
        visited.append((i, j))
    return visited


def pairs(path):
    return {cell for cell, step in zip(cells(path), path[2]) if step == "M"}


def scorer(pair, gap_open, gap_extend, frameshift=0, weights=(None, None)):
    """`pair` takes a position in the query and one in the target."""

    def score(path):
        i, j, steps = path
        total = 0
        for kind, run in groupby(steps):
            length = len(list(run))
            if kind == "M":
                total += sum(pair(i + at, j + at) for at in range(length))
            else:
                start, side = (i, weights[0]) if kind == "I" else (j, weights[1])
                shares = [1] * length if side is None else side[start : start + length]
                total -= gap_open * shares[0] + gap_extend * sum(shares) + frameshift * (length % 3 > 0)
            i, j = i + length * (kind != "D"), j + length * (kind != "I")
        return total

    return score


def plain_scorer(query, target, match, mismatch, **gaps):
    return scorer(lambda i, j: match if query[i] == target[j] else -mismatch, **gaps)


def is_free(mode, i, j):
    """Whether i letters of the query and j of the target may be left out at an end."""
    return {"local": True, "semiglobal": i == 0, "overlap": i == 0 or j == 0}.get(mode, i == j == 0)


def is_legal(mode, path, m, n, band=None):
    visited = cells(path)
    (i, j), (last_i, last_j) = visited[0], visited[-1]
    in_band = band is None or all(band[0] <= j - i <= band[1] for i, j in visited)
    ends_well = last_i <= m and last_j <= n and (mode == "extend" or is_free(mode, m - last_i, n - last_j))
    return in_band and is_free(mode, i, j) and ends_well


def all_paths(mode, m, n, band=None):
    """Those with a gap where that end is free are left out: they are other paths in disguise."""

    def onward(i, j):
        yield ""
        for step, next_i, next_j in (("M", i + 1, j + 1), ("I", i + 1, j), ("D", i, j + 1)):
            if next_i <= m and next_j <= n:
                yield from (step + rest for rest in onward(next_i, next_j))

    free_gaps = {"semiglobal": "D", "overlap": "DI"}.get(mode, "")
    for i in range(m + 1):
        for j in range(n + 1):
            for path in ((i, j, steps) for steps in onward(i, j)) if is_free(mode, i, j) else ():
                steps = path[2]
                on_edge = any(
                    step in free_gaps and (a in (0, m) if step == "D" else b in (0, n))
                    for (a, b), step in zip(cells(path), steps)
                )
                bare_start = mode == "local" and steps[:1] in ("I", "D")
                bare_end = mode in ("local", "extend") and steps[-1:] in ("I", "D")
                if not (on_edge or bare_start or bare_end) and is_legal(mode, path, m, n, band):
                    yield path


def check(alignment, mode, score, band=None):
    """The path is one of this mode, ends where it says, and scores what it says."""
    path = spelled(alignment)
    assert cells(path)[-1] == (alignment.query_end, alignment.target_end)
    assert is_legal(mode, path, len(alignment.query), len(alignment.target), band)
    assert abs(score(path) - alignment.score) < 1e-9
