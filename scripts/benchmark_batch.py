"""Measures the costs that limit `seedmap batch` on a cluster, and prints the figures of docs/cohorts.md."""

import argparse
import csv
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from distributed import LocalCluster
from mapper.cohort.plan import STATE, LaneTask, Run

import mapper
from mapper.cohort.runners import Call, DaskRunner, connected

TASKS = 1000
MACHINES, CORES, SLOTS = 100, 32, 4  # the cluster that the docs reckon with; slots are tasks at once
FILE_SYSTEM = 10e9  # bytes a second
FINISHED = mapper.Options(realign=True, mark_duplicates=True)


class Cost(NamedTuple):
    cpu: float  # seconds, with child processes
    seconds: float
    read: int = 0  # bytes
    written: int = 0

    def row(self, title: str) -> str:
        sizes = " | ".join(f"{size / 1e6:.0f} MB" if size else "" for size in (self.read, self.written))
        return f"| {title} | {self.cpu:.1f} | {self.seconds:.1f} | {sizes} |"


def cost_of(work: Callable[[], object], inputs: list[Path], outputs: list[Path]) -> Cost:
    cpu, started = sum(os.times()[:4]), time.monotonic()
    work()
    cpu, seconds = sum(os.times()[:4]) - cpu, time.monotonic() - started
    return Cost(cpu, seconds, *(sum(path.stat().st_size for path in paths) for paths in (inputs, outputs)))


def seconds_to_dispatch(folder: Path) -> float:
    """For a task of the real size, which does nothing."""
    run = Run(mapper.__version__, folder, folder, folder, FINISHED, None, None, None, False, False)
    lane = LaneTask((folder, folder), 0, FINISHED, "0" * 32, folder)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**settings) as cluster, connected(cluster.scheduler_address) as client:
        for count in (2, TASKS):  # the first round imports seedmap on the workers
            runner, started = DaskRunner(run, client), time.monotonic()
            for number in range(count):
                runner.submit(Call(lambda run, task: None, lane, number))
            assert [outcome for _, outcome in runner.outcomes()] == [None] * count
        return (time.monotonic() - started) / TASKS


def measure(reference: Path, reads: list[Path], folder: Path) -> None:
    sheet, results, index = folder / "sheet.csv", folder / "results", mapper.open_index(reference)
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows([("sample", "fastq_1", "fastq_2"), ("s", *map(Path.absolute, reads))])
    batch = partial(mapper.map_samples, index, sheet, results, keep_lanes=True)
    mapper.compile_kernels()
    batch()  # the lane is kept, so later runs only finish the sample
    lane, sample, again = list((results / STATE).glob("s/*.bam")), [results / "s.bam"], folder / "lane.bam"
    sample[0].unlink()
    mapping = cost_of(partial(mapper.map_files, index, reads, again), reads, [again])
    sorting = cost_of(batch, lane, sample)
    finishing = cost_of(partial(batch, FINISHED), lane, sample)
    checking = cost_of(partial(batch, FINISHED), [], [])
    reporting = cost_of(partial(batch, FINISHED, report=folder / "report.html"), sample, [])
    dispatching = seconds_to_dispatch(folder)

    print("| Step | CPU seconds | Seconds | Read | Written |\n" + "| --- " * 5 + "|")
    print(mapping.row("Mapping the lane"))
    print(sorting.row("Finishing the sample: sorting alone"))
    print(finishing.row("The same, with `--realign --mark-duplicates`"))
    print(reporting.row("`--report`"))
    print(f"| Finding that the sample is up to date | | {checking.seconds:.3f} | | |")
    print(f"| Sending an empty task through Dask | | {dispatching:.3f} | | |\n")

    moved = sum(cost.read + cost.written for cost in (mapping, finishing))
    cpu = mapping.cpu + finishing.cpu
    machine = moved / cpu * CORES  # bytes a second
    print(f"1. A sample moves {moved / 1e6:.0f} MB in {cpu:.0f} CPU s: {moved / cpu / 1e6:.0f} MB/s a core.")
    print(f"   {MACHINES} machines of {CORES} cores would ask for {MACHINES * machine / 1e9:.0f} GB/s,")
    print(f"   and {FILE_SYSTEM / 1e9:.0f} GB/s feeds {FILE_SYSTEM / machine:.0f} of them.")
    print(f"2. Finishing kept {finishing.cpu / finishing.seconds:.1f} cores busy.")
    print(f"3. The index has {index.path.stat().st_size / 1e6:.0f} MB.")
    print(f"4. The scheduler hands out {1 / dispatching:.0f} tasks a second, so {MACHINES * SLOTS} slots")
    print(f"   stay full with tasks of {MACHINES * SLOTS * dispatching:.1f} seconds.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(args.reference, args.reads, Path(scratch))
