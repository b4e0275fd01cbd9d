"""Times mapper.pairwise against parasail and Biopython, and measures the memory of a long alignment.

    pip install -e '.[benchmark]'
    python -m scripts.benchmark.pairwise

A short pair's time is that of a whole call from Python strings, as the best of several rounds over the pairs.
parasail's is that of whichever kernel is fastest among those that give the right scores, with its query
profile made beforehand where it can take one.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import parasail
from Bio.Align import PairwiseAligner, substitution_matrices

from mapper.pairwise import Aligner
from mapper.pairwise.published import AMINO_ACIDS
from scripts.benchmark.processes import Cost, run
from scripts.benchmark.tables import show
from seedmap_runtime.jit import target as processor

PAIRS, LENGTH, ROUNDS, LONG_LENGTH = 6, 1000, 25, 100_000
PARASAIL_MODES = {"global": "nw", "local": "sw", "semiglobal": "sg_dx", "overlap": "sg"}
SCHEMES: dict[str, tuple[str, dict[str, Any]]] = {
    "DNA": ("ACGT", {"match": 2, "mismatch": 3, "gap_open": 5, "gap_extend": 2}),
    "protein": (AMINO_ACIDS, {"matrix": "BLOSUM62", "gap_open": 11, "gap_extend": 1}),
}

Calls = list[Callable[[], Any]]


class Times(NamedTuple):
    """In microseconds."""

    score: float
    parasail: float
    kernel: str  # parasail's fastest
    align: float
    biopython: float

    def cells(self) -> dict[str, str]:
        return {
            "score": f"{self.score:.0f}",
            "parasail": f"{self.parasail:.0f} `{self.kernel}`",
            "times as fast as parasail": f"{self.parasail / self.score:.2f}",
            "align": f"{self.align:.0f}",
            "Biopython": f"{self.biopython:.0f}",
            "times as fast as Biopython": f"{self.biopython / self.align:.1f}",
        }


def make_pair(random: Random, letters: str, length: int, is_related: bool) -> tuple[str, str]:
    """In a related pair, one letter in ten is replaced by none, one or two."""
    query = random.choices(letters, k=length)
    rate = 0.1 if is_related else 1
    changed = ("".join(random.choices(letters, k=random.choice((0, 1, 1, 1, 2)))) for _ in query)
    return "".join(query), "".join(new if random.random() < rate else old for old, new in zip(query, changed))


def microseconds(contenders: dict[str, Calls], rounds: int) -> dict[str, float]:
    """The contenders take turns, so that a busy moment on the machine does not fall on one alone."""
    best = dict.fromkeys(contenders, float("inf"))
    for _, (name, calls) in product(range(rounds), contenders.items()):
        started = time.perf_counter()
        for call in calls:
            call()
        best[name] = min(best[name], (time.perf_counter() - started) / len(calls) * 1e6)
    return best


def parasail_kernels(
    mode: str, scheme: dict[str, Any], pairs: list[tuple[str, str]]
) -> Iterator[tuple[str, Calls]]:
    costs = scheme["gap_open"] + scheme["gap_extend"], scheme["gap_extend"]
    if "matrix" in scheme:
        matrix = parasail.blosum62
    else:
        matrix = parasail.matrix_create("ACGT", scheme["match"], -scheme["mismatch"])
    for method, width in product(("striped", "scan", "diag"), ("8", "16", "32", "sat")):
        name = f"{PARASAIL_MODES[mode]}_{method}_{width}"
        yield name, [partial(getattr(parasail, name), *pair, *costs, matrix) for pair in pairs]
        if method != "diag":
            name = name.replace(method, f"{method}_profile")
            profile = getattr(parasail, f"profile_create_{width}")
            yield name, [partial(getattr(parasail, name), profile(q, matrix), t, *costs) for q, t in pairs]


def biopython(mode: str, scheme: dict[str, Any]) -> PairwiseAligner:
    aligner = PairwiseAligner(mode="local" if mode == "local" else "global")
    if "matrix" in scheme:
        aligner.substitution_matrix = substitution_matrices.load(scheme["matrix"])
    else:
        aligner.match_score, aligner.mismatch_score = scheme["match"], -scheme["mismatch"]
    aligner.open_gap_score = -scheme["gap_open"] - scheme["gap_extend"]
    aligner.extend_gap_score = -scheme["gap_extend"]
    if mode in ("semiglobal", "overlap"):
        aligner.end_deletion_score = 0
    if mode == "overlap":
        aligner.end_insertion_score = 0
    return aligner


def race(kind: str, is_related: bool, mode: str) -> Times:
    letters, scheme = SCHEMES[kind]
    pairs = [make_pair(Random(seed), letters, LENGTH, is_related) for seed in range(PAIRS)]
    ours, theirs = Aligner(mode, **scheme), biopython(mode, scheme)
    scores = [theirs.score(target, query) for query, target in pairs]
    if any(not ours.score(*pair) == ours.align(*pair).score == score for pair, score in zip(pairs, scores)):
        sys.exit(f"the scores for {kind}, {mode} differ from Biopython's")
    # parasail's overlaps cannot be empty, so they may score below 0.
    floor = 0 if mode == "overlap" else -sys.maxsize
    right = {}
    for name, calls in parasail_kernels(mode, scheme, pairs):
        results = [call() for call in calls]
        if [max(result.score, floor) for result in results if not result.saturated] == scores:
            right[name] = calls
    heats = microseconds(right, 2)
    finalists = {name: right[name] for name in sorted(heats, key=heats.__getitem__)[:4]}
    times = microseconds(finalists | {"ours": [partial(ours.score, *pair) for pair in pairs]}, ROUNDS)
    score, name = times.pop("ours"), min(times, key=times.__getitem__)
    tracers = {"ours": ours.align, "theirs": lambda query, target: theirs.align(target, query)[0]}
    contenders = {who: [partial(call, *pair) for pair in pairs] for who, call in tracers.items()}
    return Times(score, times[name], name, *microseconds(contenders, 3).values())


def summary(races: list[Times]) -> str:
    def span(values: list[float], decimals: int = 0) -> str:
        return f"{min(values):.{decimals}f} to {max(values):.{decimals}f}"

    return (
        f"The score alone: {span([x.score for x in races])} µs, "
        f"{span([x.parasail / x.score for x in races], 2)} times as fast as parasail\n"
        f"With the alignment: {span([x.align for x in races])} µs, "
        f"{span([x.biopython / x.align for x in races])} times as fast as Biopython"
    )


def long_alignment(length: int, runs: int) -> str:
    """The whole command, in a process of its own."""
    pair = make_pair(Random(0), "ACGT", length, True)
    for match in (2, 2000):  # so that compiling is not measured, in either width of lanes
        Aligner(match=match).align("ACGT" * 10, "ACGT" * 10)
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "query.fa"), Path(folder, "target.fa")
        for path, sequence in zip(paths, pair):
            path.write_text(f">{path.stem}\n{sequence}\n")
        command, output = ["seedmap", "align", *map(str, paths), "--format", "json"], Path(folder, "out.json")
        cost = Cost.median([run(command, output) for _ in range(runs)])
        score = json.loads(output.read_text())["score"]
    if score != parasail.nw_scan_32(*pair, 7, 2, parasail.matrix_create("ACGT", 2, -3)).score:
        sys.exit("the long alignment's score differs from parasail's")
    return f"Two sequences of {length:,} bases, global: {cost.wall:.1f} s, peak {cost.megabytes:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("short", "long"), help="run one of the two parts")
    parser.add_argument("--length", type=int, default=LONG_LENGTH, help="of the long pair")
    parser.add_argument("--runs", type=int, default=3, help="of the long pair; the median is shown")
    args = parser.parse_args()
    if args.only != "long":
        races = {
            f"{'related' if is_related else 'unrelated'} {kind}, {mode}": race(kind, is_related, mode)
            for kind, is_related, mode in product(SCHEMES, (True, False), PARASAIL_MODES)
        }
        show(
            f"µs for a pair of {LENGTH:,} letters, on {processor.level()}",
            {name: times.cells() for name, times in races.items()},
        )
        print(f"\n{summary(list(races.values()))}")
    if args.only != "short":
        print(f"\n{long_alignment(args.length, args.runs)}")


if __name__ == "__main__":
    main()
