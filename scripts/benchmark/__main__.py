"""Runs seedmap beside the peers on PATH, on reads that it simulates, and prints Markdown tables.

    python -m scripts.benchmark ref.fa work/ [--sets 2x150 hifi] [--mappers seedmap minimap2] [--parts race]

Indexes, reads and alignments stay in the work folder, and a second run uses the reads and the peers'
indexes again. The parts realignment, scale and sorting run only when named.
The modules pairwise, batch, panel and libraries of `scripts.benchmark` are commands of their own.
"""

import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the command; idle threads would count as CPU time

from scripts.benchmark import costs, mappers, optimum, realignment, scale, scaling, scores, serial, sorting
from scripts.benchmark.donor import Donor
from scripts.benchmark.simulate import RECIPES, ReadSet
from scripts.benchmark.tables import Rows, show

DEFAULT_PARTS = ("race", "mapq", "features", "costs", "serial", "optimum", "scaling")
PARTS = (*DEFAULT_PARTS, "scale", "realignment", "sorting")


def race(bench: mappers.Bench, reads: ReadSet, names: list[str], runs: int) -> Rows:
    results = bench.race(names, reads, runs).items()
    return {
        name: cost.cells() | scores.Placements(output, reads).summary() for name, (cost, output) in results
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--sets", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--mappers", nargs="+", choices=mappers.COMMANDS, default=mappers.installed())
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=DEFAULT_PARTS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3, help="the median is shown")
    parser.add_argument("--scale", type=float, default=1, help="times as many reads")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--contigs", type=int, default=44, help="that the part scale adds to the reference")
    args = parser.parse_args()
    bench = mappers.Bench(args.reference, args.work, args.threads)
    # Simulating is slow, so only the sets that a part will use are made.
    names = args.sets if set(args.parts) - {"scaling", "scale", "realignment", "sorting"} else args.sets[:1]
    sets = {name: ReadSet(name, bench.reference, args.work, args.scale, args.seed) for name in names}
    short = {name: reads for name, reads in sets.items() if not (reads.recipe.preset or reads.recipe.foreign)}

    if "race" in args.parts:
        for name, reads in sets.items():
            show(name, race(bench, reads, args.mappers, args.runs))
    if "mapq" in args.parts:
        placed = {
            name: scores.Placements(bench.map("seedmap", reads)[1], reads) for name, reads in short.items()
        }
        show("wrong / expected", {name: one.bands() for name, one in placed.items()})
        scores.plot_calibration(placed, args.work / "mapq.svg")
    if "features" in args.parts:
        for name, reads in short.items():
            show(name, race(bench, reads, ["seedmap", *mappers.VARIANTS], args.runs))
    if "costs" in args.parts:
        show("µs a read", {name: costs.measure(bench.index(), reads) for name, reads in short.items()})
    if "serial" in args.parts:
        for name, reads in short.items():
            show(f"{name}, µs a read", serial.measure(reads.fasta, reads.paths))
    if "optimum" in args.parts:
        compared = {name: optimum.compare(bench.index(), reads.paths) for name, reads in short.items()}
        show("alignments", compared)
    if "scaling" in args.parts:
        name = args.sets[0]
        bench.index()
        show(name, scaling.measure(sets[name], args.runs))
    if "scale" in args.parts:
        show(args.sets[0], scale.measure(bench, sets[args.sets[0]], args.mappers, args.contigs, args.runs))
    if "realignment" in args.parts:
        donor = Donor(bench.reference, args.work, args.scale, args.seed)
        indels = sum(bool(variant.change) for variant in donor.variants)
        title = f"{donor.reads.origins.size // 2:,} reads, {indels:,} indels"
        show(title, realignment.measure(bench, donor, args.mappers, args.runs))
    if "sorting" in args.parts:
        deep = Donor(bench.reference, args.work, args.scale * sorting.STRETCHES, args.seed)
        sorting.measure([bench.reference, *deep.reads.paths], args.work, args.threads, args.runs)


if __name__ == "__main__":
    main()
