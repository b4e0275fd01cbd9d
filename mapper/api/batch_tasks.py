"""What the tasks of a batch do, in this process or on a Dask worker.

Their arguments are a few paths and options, so they are cheap to send.
"""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from mapper.api.files import Summary, map_files
from mapper.api.indexes import Index, reopen_index
from mapper.api.options import Options
from mapper.api.sorted_output import steps_of
from mapper.cohort.checkpoints import CHECKPOINT_FOLDER, Checkpoint, Stats
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.sorting.budget import memory_budget
from mapper.postprocess.steps import postprocess_lanes
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.progress import no_progress
from seedmap_runtime.threads import thread_count
from seedmap_runtime.version import VERSION


class BatchRun(NamedTuple):
    """What all tasks share. Paths are absolute, as workers have other working folders."""

    version: str
    fasta: Path
    index_path: Path
    folder: Path
    options: Options
    memory: int | str | None  # as the user gave it, since the default depends on the worker
    temp_dir: Path | None
    command_line: str | None
    wants_figures: bool

    def output_file(self, sample: str) -> OutputFile:
        format = self.options.format or "bam"
        level = self.options.compression_level if format == "bam" else None
        return OutputFile(self.folder / f"{sample}.{format}", format, level)


class LaneJob(NamedTuple):
    files: tuple[Path, ...]
    options: Options
    checkpoint: Checkpoint  # its one output is the lane's unsorted BAM file


class SampleJob(NamedTuple):
    name: str
    lanes: Sequence[LaneJob]
    checkpoint: Checkpoint  # its outputs are the sorted file and its index

    @property
    def work_folder(self) -> Path:
        """Holds the sample's mapped lanes, checkpoints and temporary files."""
        return self.checkpoint.path.parent


def map_lane(run: BatchRun, lane: LaneJob, threads: int | None) -> Stats:
    index, (output,) = _open_index(run), lane.checkpoint.outputs
    if (stats := lane.checkpoint.load()) is None:
        output.parent.mkdir(exist_ok=True)
        summary = map_files(
            index, lane.files, output, lane.options, threads=threads, command_line=run.command_line
        )
        stats = {"summary": asdict(summary)}
        lane.checkpoint.save(stats)
    return stats


def finish_sample(run: BatchRun, sample: SampleJob, threads: int | None) -> Stats:
    """Merges the lanes into the sample's sorted file, and counts the report's figures if they are wanted."""
    reference, stats = _open_index(run)._data.reference, sample.checkpoint.load()
    parent = run.temp_dir or sample.work_folder
    with TempFolder(parent, run.fasta, reference, thread_count(threads), no_progress) as temp:
        if stats is None:
            stats = _merge_lanes(run, sample, temp)
            sample.checkpoint.save(stats)
        if run.wants_figures and "figures" not in stats:
            from mapper.api.reports import collect_figures

            (stats["figures"],) = collect_figures(sample.checkpoint.outputs[:1], temp, 1, no_progress)
            sample.checkpoint.save(stats)
    return stats


def _open_index(run: BatchRun) -> Index:
    """Checks first that this worker has the batch's version of seedmap, and sees its files."""
    if run.version != VERSION:
        raise SeedmapError(f"a worker has seedmap {VERSION}, and the batch has {run.version}")
    for path in (run.folder / CHECKPOINT_FOLDER, run.index_path):
        if not path.exists():
            raise SeedmapError(f"{os.uname().nodename} cannot see {path}: workers need a shared file system")
    return reopen_index(run.fasta, run.index_path)


def _merge_lanes(run: BatchRun, sample: SampleJob, temp: TempFolder) -> Stats:
    """Writes in the work folder and then renames, so that a killed task leaves nothing among the results."""
    total = Summary()
    for lane in sample.lanes:
        if (stats := lane.checkpoint.load()) is None:
            raise SeedmapError(f"the mapped reads of {lane.files[0]} have gone from {sample.work_folder}")
        total += Summary(**stats["summary"])
    output, index = sample.checkpoint.outputs
    steps, output_file = steps_of(run.options, memory_budget(run.memory), True), run.output_file(sample.name)
    with tempfile.TemporaryDirectory(dir=sample.work_folder, ignore_cleanup_errors=True) as folder:
        made = output_file._replace(path=Path(folder, output.name))
        postprocess_lanes([lane.checkpoint.outputs[0] for lane in sample.lanes], made, steps, temp)
        for stale in output_file.index_paths:
            stale.unlink(missing_ok=True)
        Path(folder, output.name).replace(output)
        Path(folder, index.name).replace(index)
    return {"summary": asdict(replace(total, realigned=steps.realigned)), "duplicates": steps.metrics}
