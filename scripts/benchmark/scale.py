"""The cost of a first run, and of a reference of a human genome's size.

The large reference is the given one, and further contigs of its size that keep its repeats, diverged, between
random bases. With 44 of them, 70 Mb become about 3 Gb, for which strobealign needs 15 GB of memory.
"""

import tempfile
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from scripts.benchmark.mappers import Bench
from scripts.benchmark.processes import Cost, run
from scripts.benchmark.scaling import START_UP_READS, first_reads
from scripts.benchmark.simulate import NOT_A_BASE, ReadSet, load_genome, write_contig
from scripts.benchmark.tables import Rows

MAPPERS = ("seedmap", "strobealign")
K, REPEAT_COPIES = 16, 10  # a base is in a repeat if a K-mer that covers it has this many copies
DIVERGENCE = 0.1


def measure(bench: Bench, reads: ReadSet, names: list[str], contigs: int, runs: int) -> Rows:
    names = [name for name in MAPPERS if name in names]
    size = len(load_genome(bench.reference)[0])
    large = Bench(_enlarged(bench.reference, contigs), bench.work / f"large-{contigs}", bench.threads)
    small_name, large_name = f"{size / 1e6:.0f} Mb", f"{large.reference.stat().st_size / 1e9:.2f} Gb"
    rows = {f"{small_name}: mapping, CPU and wall seconds": _times(_race(bench, names, reads, runs))}
    with tempfile.TemporaryDirectory(dir=bench.work) as folder:
        few, title = first_reads(reads.paths, Path(folder)), f"{START_UP_READS:,} reads from start to finish"
        rows[f"{small_name}: {title}"] = _short_run(bench, few, runs, is_first=False)
        rows["The same, with compiling and indexing"] = _short_run(bench, few, runs, is_first=True)
        built = {name: Cost.median([large.build(name, reads) for _ in range(runs)]) for name in names}
        rows[f"{large_name}: indexing, seconds and peak GB"] = {
            name: f"{cost.wall:.0f} and {_gigabytes(cost)}" for name, cost in built.items()
        }
        costs = _race(large, names, reads, runs)
        rows[f"{large_name}: mapping, CPU and wall seconds"] = _times(costs)
        rows[f"{large_name}: mapping, peak GB"] = {name: _gigabytes(cost) for name, cost in costs.items()}
        rows[f"{large_name}: {title}, with the index in the page cache"] = _short_run(
            large, few, runs, is_first=False
        )
    return rows


def _race(bench: Bench, names: list[str], reads: ReadSet, runs: int) -> dict[str, Cost]:
    return {name: cost for name, (cost, _) in bench.race(names, reads, runs).items()}


def _times(costs: dict[str, Cost]) -> dict[str, str]:
    return {name: f"{cost.cpu:.1f} and {cost.wall:.1f}" for name, cost in costs.items()}


def _gigabytes(cost: Cost) -> str:
    return f"{cost.megabytes / 1024:.1f}"


def _short_run(bench: Bench, paths: list[Path], runs: int, is_first: bool) -> dict[str, str]:
    """A first run has neither an index nor compiled kernels. Other runs follow one that is not timed."""

    def once() -> Cost:
        command = [
            "seedmap",
            "map",
            "--format=bam",
            f"-t{bench.threads}",
            *map(str, [bench.reference, *paths]),
        ]
        with tempfile.TemporaryDirectory(dir=bench.work) as folder:
            if is_first:
                command = ["env", f"SEEDMAP_CACHE_DIR={folder}/cache", *command, f"--index={folder}/ref.smi"]
            return run(command, Path(folder, "out.bam"))

    if not is_first:
        once()
    return {"seedmap": f"{Cost.median([once() for _ in range(runs)]).wall:.1f} s"}


def _enlarged(fasta: Path, contigs: int) -> Path:
    path = fasta.with_name(f"large-{contigs}.fa")
    if not path.exists():
        genome, partial = load_genome(fasta)[0], path.with_suffix(".partial")
        genome = genome[genome != NOT_A_BASE]
        repeats, rng = np.flatnonzero(_in_repeats(genome)), np.random.default_rng(0)
        with partial.open("wb") as file:
            for entry in pysam.FastxFile(str(fasta)):
                file.write(f">{entry.name}\n{entry.sequence}\n".encode())
            for number in range(contigs):
                bases = rng.integers(0, 4, len(genome), np.uint8)
                changed = rng.random(len(repeats), np.float32) < DIVERGENCE
                bases[repeats] = genome[repeats] ^ changed * rng.integers(1, 4, len(repeats), np.uint8)
                write_contig(file, f"added{number + 1}", bases)
        partial.rename(path)
    return path


def _in_repeats(bases: NDArray[np.uint8]) -> NDArray[np.bool_]:
    kmers = np.zeros(len(bases) - K + 1, np.uint32)
    for offset in range(K):
        kmers <<= 2
        kmers |= bases[offset : offset + len(kmers)]
    distinct, counts = np.unique(kmers, return_counts=True)
    is_frequent, covered = np.isin(kmers, distinct[counts >= REPEAT_COPIES]), np.zeros(len(bases), bool)
    for offset in range(K):
        covered[offset : offset + len(kmers)] |= is_frequent
    return covered
