"""Measures the costs that limit `seedmap batch` on a cluster, and prints the figures of docs/cohorts.md.

    python -m scripts.benchmark.batch ref.fa reads_1.fq.gz reads_2.fq.gz

The steps run in this process, as on a worker, so start-up is not counted.
"""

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

import mapper
from mapper.api.batch_tasks import BatchRun, LaneJob
from mapper.cohort.checkpoints import CHECKPOINT_FOLDER, Checkpoint, Stats
from mapper.cohort.runners import DaskRunner, Submission, dask_client
from mapper.cohort.tasks import LaneTask
from scripts.benchmark.tables import show

TASKS = 1000
MACHINES, CORES, SLOTS = 100, 32, 4  # the cluster that the docs reckon with; slots are tasks at once
FILE_SYSTEM = 10e9  # bytes a second
ALL_STEPS = mapper.Options(realign=True, mark_duplicates=True)


class Step(NamedTuple):
    cpu: float  # seconds, with child processes
    seconds: float
    read: int = 0  # bytes
    written: int = 0

    def cells(self) -> dict[str, str]:
        sizes = {"Read": self.read, "Written": self.written}
        times = {"CPU seconds": f"{self.cpu:.1f}", "Seconds": f"{self.seconds:.1f}"}
        return times | {name: f"{size / 1e6:.0f} MB" for name, size in sizes.items() if size}


def cost_of(work: Callable[[], object], inputs: list[Path], outputs: list[Path]) -> Step:
    cpu, started = sum(os.times()[:4]), time.monotonic()
    work()
    cpu, seconds = sum(os.times()[:4]) - cpu, time.monotonic() - started
    return Step(cpu, seconds, *(sum(path.stat().st_size for path in paths) for paths in (inputs, outputs)))


def do_nothing(run: BatchRun, job: LaneJob, threads: int | None) -> Stats:
    return {}


def seconds_to_dispatch(folder: Path) -> float:
    """For a task of the real size, which does nothing."""
    run = BatchRun(mapper.__version__, folder, folder, folder, ALL_STEPS, None, None, None, False)
    job = LaneJob((folder, folder), ALL_STEPS, Checkpoint(folder, "0" * 32, (folder,)))
    task = LaneTask(partial(do_nothing, run, job), job.checkpoint, 0)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**settings) as cluster, dask_client(cluster.scheduler_address) as client:
        for count in (2, TASKS):  # the first round imports seedmap on the workers
            runner, started = DaskRunner(1, client), time.monotonic()
            for number in range(count):
                runner.submit(Submission(task, number))
            assert [result for _, result in runner.results()] == [{}] * count
        return (time.monotonic() - started) / TASKS


def measure(reference: Path, reads: list[Path], folder: Path) -> None:
    sheet, results, index = folder / "sheet.csv", folder / "results", mapper.open_index(reference)
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows([("sample", "fastq_1", "fastq_2"), ("s", *map(Path.absolute, reads))])
    batch = partial(mapper.map_samples, index, sheet, results, keep_lanes=True)
    mapper.compile_kernels()
    batch()  # the lane is kept, so later runs only finish the sample
    lane, sample, again = (
        list((results / CHECKPOINT_FOLDER).glob("s/*.bam")),
        [results / "s.bam"],
        folder / "lane.bam",
    )
    sample[0].unlink()
    mapping = cost_of(partial(mapper.map_files, index, reads, again), reads, [again])
    sorting = cost_of(batch, lane, sample)
    finishing = cost_of(partial(batch, ALL_STEPS), lane, sample)
    checking = cost_of(partial(batch, ALL_STEPS), [], [])
    reporting = cost_of(partial(batch, ALL_STEPS, report=folder / "report.html"), sample, [])
    dispatching = seconds_to_dispatch(folder)

    rows = {
        "Mapping the lane": mapping.cells(),
        "Finishing the sample: sorting alone": sorting.cells(),
        "The same, with `--realign --mark-duplicates`": finishing.cells(),
        "`--report`": reporting.cells(),
        "Finding that the sample is up to date": {"Seconds": f"{checking.seconds:.3f}"},
        "Sending an empty task through Dask": {"Seconds": f"{dispatching:.3f}"},
    }
    show("Step", rows)
    print()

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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(args.reference, args.reads, Path(scratch))
