"""Turns a sheet's samples into tasks, each with a checkpoint that depends on all of its inputs."""

import os
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from mapper.api.batch_tasks import BatchRun, LaneJob, SampleJob, finish_sample, map_lane
from mapper.api.indexes import Index
from mapper.api.job import amplicons_of, circular_contigs
from mapper.api.options import Options
from mapper.cohort.checkpoints import CHECKPOINT_FOLDER, Checkpoint, digest, fingerprint
from mapper.cohort.sheet import Lane, Sample
from mapper.cohort.tasks import LaneTask, SampleTask
from mapper.io.alt_list import alt_list_of
from mapper.io.destination import is_stream
from mapper.io.header import fields_of
from mapper.io.read_groups import group_id
from mapper.postprocess.delivery import needs_csi
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import target_of
from seedmap_runtime.version import VERSION


def check_options(options: Options) -> None:
    if options.format not in (None, "bam", "cram"):
        raise SeedmapError(f"samples are written as BAM or CRAM, not as {options.format.upper()}")
    if options.read_group and "SM" in fields_of(options.read_group):
        raise SeedmapError("the read group cannot have SM, as the sheet names the samples")
    if options.primers is not None and is_stream(target_of(options.primers)):
        raise SeedmapError("the primers must be in a regular file, as each lane reads them")


def plan_tasks(run: BatchRun, samples: list[Sample], index: Index) -> list[SampleTask]:
    shared_digest, tasks = _shared_digest(run, index), []
    bam_index_suffix = "csi" if needs_csi(index._data.reference) else "bai"
    for sample in samples:
        lanes = [_lane_job(run, sample.name, lane, shared_digest) for lane in sample.lanes]
        job = _sample_job(run, sample.name, lanes, bam_index_suffix)
        work = partial(finish_sample, run, job)
        tasks.append(SampleTask(job.name, work, job.checkpoint, [_lane_task(run, lane) for lane in lanes]))
    return tasks


def _shared_digest(run: BatchRun, index: Index) -> str:
    """Covers what all lanes depend on: seedmap's version, the reference, its seeds and ALTs, the primers."""
    alts = alt_list_of(run.fasta)
    uses_alts = os.path.isfile(alts) and not run.options.ignore_alt  # noqa: PTH113 (Path.is_file can raise)
    alt_list = alts.read_bytes().hex() if uses_alts else None
    md5s = index._data.reference.md5s.tobytes().hex()
    scheme = None if run.options.primers is None else amplicons_of(Path(run.options.primers), index)
    circular = np.flatnonzero(circular_contigs(index, run.options.circular)).tolist()
    return digest(VERSION, index.contigs, md5s, index.pattern, index.panel, alt_list, scheme, circular)


def _sample_job(run: BatchRun, name: str, lanes: list[LaneJob], bam_index_suffix: str) -> SampleJob:
    output, format, level = run.output_file(name)
    assert output
    outputs = output, Path(f"{output}.{'crai' if format == 'cram' else bam_index_suffix}")
    steps = run.options.realign, run.options.mark_duplicates, run.options.optical_distance, run.options.umi
    inputs = digest([lane.checkpoint.input_digest for lane in lanes], format, level, steps)
    path = run.folder / CHECKPOINT_FOLDER / name / "sample.json"
    return SampleJob(name, lanes, Checkpoint(path, inputs, outputs))


def _lane_job(run: BatchRun, sample: str, lane: Lane, shared_digest: str) -> LaneJob:
    options = replace(
        run.options,
        read_group=_read_group(sample, lane, run.options.read_group),
        interleaved=run.options.interleaved and len(lane.files) == 1,
        format="bam",
        compression_level=1,
        sort=False,
        realign=False,
        mark_duplicates=False,
        optical_distance=None,
        umi=False,
    )
    # Paths are left out of the digest, so that a project can be moved.
    inputs = digest(shared_digest, asdict(replace(options, primers=None)), list(map(fingerprint, lane.files)))
    output = run.folder / CHECKPOINT_FOLDER / sample / f"{inputs}.bam"
    return LaneJob(lane.files, options, Checkpoint(output.with_suffix(".json"), inputs, (output,)))


def _lane_task(run: BatchRun, lane: LaneJob) -> LaneTask:
    input_bytes = sum(path.stat().st_size for path in lane.files)
    return LaneTask(partial(map_lane, run, lane), lane.checkpoint, input_bytes)


def _read_group(sample: str, lane: Lane, template: str | None) -> str:
    """The lane's @RG line: ID, SM and LB from the sheet, and any other fields from the user's `template`."""
    given = fields_of(template) if template else {}
    ours = {
        "ID": group_id(f"{sample}.{lane.name}"),
        "SM": sample,
        "LB": lane.library or given.get("LB", sample),
    }
    others = {tag: value for tag, value in given.items() if tag not in ours}
    return "\t".join(["@RG", *(f"{tag}:{value}" for tag, value in (ours | others).items())])
