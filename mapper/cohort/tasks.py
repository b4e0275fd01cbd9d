"""The work, wherever it runs. A task can be killed at any point, and run again."""

import contextlib
import os
import shutil
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import mapper
from index.errors import SeedmapError
from index.progress import no_progress
from mapper.api.common import thread_count
from mapper.api.files import Summary, map_files
from mapper.api.indexes import Index, reopen_index
from mapper.cohort.ledger import write_receipt
from mapper.cohort.plan import STATE, LaneTask, Run, SampleTask
from mapper.finish.steps import Steps, finish_lanes
from mapper.finish.workshop import Workshop


def map_lane(run: Run, lane: LaneTask) -> None:
    index = _open(run)
    if lane.facts() is None:
        lane.output.parent.mkdir(exist_ok=True)
        summary = map_files(
            index, lane.files, lane.output, lane.options, threads=run.threads, command_line=run.command_line
        )
        write_receipt(lane.receipt, lane.recipe, [lane.output], {"summary": asdict(summary)})


def finish_sample(run: Run, sample: SampleTask) -> dict[str, Any]:
    """Returns its receipt's facts: a summary, and if they are wanted, the report's figures."""
    reference, facts = _open(run)._data.reference, sample.facts()
    threads = thread_count(run.threads)
    with Workshop(run.temp_dir or sample.state, run.fasta, reference, threads, no_progress) as workshop:
        if facts is None:
            facts = {"summary": asdict(_merge(run, sample, workshop))}
            write_receipt(sample.receipt, sample.recipe, sample.outputs, facts)
        if run.wants_figures and "figures" not in facts:
            from mapper.api.reports import survey_files

            (facts["figures"],) = survey_files(sample.outputs[:1], workshop, 1, no_progress)
            write_receipt(sample.receipt, sample.recipe, sample.outputs, facts)
    return facts


def tidy(sample: SampleTask, keeps_lanes: bool) -> None:
    """Removes the lanes of other inputs or options, and what killed tasks left."""
    kept = {sample.receipt}
    if keeps_lanes:
        kept.update(path for lane in sample.lanes for path in (lane.output, lane.receipt))
    with contextlib.suppress(OSError):
        for path in set(sample.state.iterdir()) - kept:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def _open(run: Run) -> Index:
    if run.version != mapper.__version__:
        raise SeedmapError(f"a worker has seedmap {mapper.__version__}, and the batch has {run.version}")
    for path in (run.folder / STATE, run.index_path):
        if not path.exists():
            raise SeedmapError(f"{os.uname().nodename} cannot see {path}: workers need a shared file system")
    return reopen_index(run.fasta, run.index_path)


def _merge(run: Run, sample: SampleTask, workshop: Workshop) -> Summary:
    """The file is made out of sight, so that a killed task leaves nothing among the results."""
    total = Summary()
    for lane in sample.lanes:
        if (facts := lane.facts()) is None:
            raise SeedmapError(f"the mapped reads of {lane.files[0]} have gone from {sample.state}")
        total += Summary(**facts["summary"])
    output, index = sample.outputs
    steps, product = Steps(run.options.realign, run.options.mark_duplicates), run.product(sample.name)
    with tempfile.TemporaryDirectory(dir=sample.state, ignore_cleanup_errors=True) as folder:
        made = product._replace(path=Path(folder, output.name))
        finish_lanes([lane.output for lane in sample.lanes], made, steps, workshop)
        for stale in product.index_paths:
            stale.unlink(missing_ok=True)
        Path(folder, output.name).replace(output)
        Path(folder, index.name).replace(index)
    return replace(total, realigned=steps.realigned)
