"""Measures the costs that limit `seedmap batch` on a cluster, as docs/cohorts.md gives them."""

import argparse
import contextlib
import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from distributed import LocalCluster

import mapper
from mapper.cohort.plan import LaneTask, Run
from mapper.cohort.runners import Call, DaskRunner, connected

TASKS = 1000


@contextlib.contextmanager
def timing(title: str) -> Iterator[None]:
    """Child processes included."""
    cpu, started = sum(os.times()[:4]), time.monotonic()
    yield
    print(f"{title}: {sum(os.times()[:4]) - cpu:.1f} CPU s, {time.monotonic() - started:.3f} s")


def measure_sample(reference: Path, reads: list[Path], folder: Path) -> None:
    sheet, results, index = folder / "sheet.csv", folder / "results", mapper.open_index(reference)
    sheet.write_text(f"sample,fastq_1,fastq_2\ns,{','.join(str(path.absolute()) for path in reads)}\n")
    batch = partial(mapper.map_samples, index, sheet, results, keep_lanes=True)
    finished = mapper.Options(realign=True, mark_duplicates=True)
    batch()  # the lane is kept, so later runs only finish the sample
    with timing("mapping"):
        mapper.map_files(index, reads, folder / "lane.bam")
    (results / "s.bam").unlink()
    with timing("sorting"):
        batch()
    with timing("sorting, realigning and marking"):
        batch(finished)
    with timing("nothing to do"):
        batch(finished)
    with timing("report"):
        batch(finished, report=folder / "report.html")
    for name, paths in (("reads", reads), ("lane", [folder / "lane.bam"]), ("sample", [results / "s.bam"])):
        print(f"{name}: {sum(path.stat().st_size for path in paths) / 1e6:.0f} MB")


def measure_dispatch(folder: Path) -> None:
    """Tasks of the real size, which do nothing."""
    run = Run(mapper.__version__, folder, folder, folder, mapper.Options(), None, None, None, False, False)
    lane = LaneTask((folder, folder), 0, mapper.Options(), "0" * 32, folder)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**settings) as cluster, connected(cluster.scheduler_address) as client:
        for count in (2, TASKS):  # the first round imports seedmap on the workers
            runner, started = DaskRunner(run, client), time.monotonic()
            for number in range(count):
                runner.submit(Call(lambda run, task: None, lane, number))
            assert [outcome for _, outcome in runner.outcomes()] == [None] * count
        print(f"ms for each task: {1000 * (time.monotonic() - started) / TASKS:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure_dispatch(Path(scratch))
        measure_sample(args.reference, args.reads, Path(scratch))
