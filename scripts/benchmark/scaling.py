"""How seedmap's cost changes with cores, with the instruction set, and with the number of reads."""

import gzip
import os
import shutil
import statistics
import tempfile
from itertools import islice
from pathlib import Path

from scripts.benchmark.processes import Cost, run
from scripts.benchmark.simulate import ReadSet
from seedmap_runtime.jit import target

START_UP_READS = 10_000
AVX2 = "x86-64-v3"


def measure(reads: ReadSet, runs: int) -> dict[str, dict[str, str]]:
    """A speed-up is the median over the rounds, after taking off the time of a run of START_UP_READS."""
    if len(os.sched_getaffinity(0)) < 2:
        raise SystemExit("scaling needs two cores")
    with tempfile.TemporaryDirectory(dir=reads.stem.parent) as folder:
        rounds = _rounds(reads, Path(folder), runs)
    rows = {
        name: Cost.median([one[name] for one in rounds]).cells() | {"against -t 2": _ratio(rounds, name)}
        for name in rounds[0]
    }
    rows["start-up"]["against -t 2"] = ""
    return rows


def _rounds(reads: ReadSet, folder: Path, runs: int) -> list[dict[str, Cost]]:
    few, tenfold = first_reads(reads.paths, folder), repeated(reads.paths, folder, 10)
    output, cores = folder / "out.bam", sorted(os.sched_getaffinity(0))

    def job(threads: int, paths: list[Path], *prefix: str) -> list[str]:
        return [*prefix, "seedmap", "map", "--format=bam", f"-t{threads}", *map(str, [reads.fasta, *paths])]

    two_cores = "taskset", "-c", f"{cores[0]},{cores[1]}"
    jobs = {
        "start-up": job(2, few, *two_cores),
        "-t 2": job(2, reads.paths, *two_cores),
        "-t 1 on one core": job(1, reads.paths, "taskset", "-c", str(cores[0])),
        "-t 1, with a spare core for gunzip": job(1, reads.paths, *two_cores),
        "ten times the reads": job(2, tenfold, *two_cores),
    }
    if AVX2 in target.supported_levels()[:-1]:
        jobs["AVX2 alone"] = job(2, reads.paths, "env", f"SEEDMAP_CPU={AVX2}", *two_cores)
        run(jobs["AVX2 alone"], output)  # compiles
    return [{name: run(command, output) for name, command in jobs.items()} for _ in range(runs)]


def _ratio(rounds: list[dict[str, Cost]], name: str) -> str:
    ratios = [
        (one[name].wall - one["start-up"].wall) / (one["-t 2"].wall - one["start-up"].wall) for one in rounds
    ]
    return f"{statistics.median(ratios):.2f}"


def first_reads(paths: list[Path], folder: Path) -> list[Path]:
    heads = [folder / f"few-{path.name}" for path in paths]
    for path, head in zip(paths, heads):
        with gzip.open(path) as source, gzip.open(head, "wb") as file:
            file.writelines(islice(source, 4 * START_UP_READS // len(paths)))
    return heads


def repeated(paths: list[Path], folder: Path, times: int) -> list[Path]:
    copies = [folder / f"many-{path.name}" for path in paths]
    for path, copy in zip(paths, copies):
        with copy.open("wb") as file:
            for _ in range(times):
                with path.open("rb") as source:
                    shutil.copyfileobj(source, file)
    return copies
