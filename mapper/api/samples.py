"""Mapping the samples of a sheet."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mapper.api.batch_plan import check_options, plan_tasks
from mapper.api.batch_tasks import BatchRun
from mapper.api.files import Summary, options_for
from mapper.api.indexes import Index, locate, open_index
from mapper.api.options import Options
from mapper.api.sorted_output import metrics_text
from mapper.cohort.checkpoints import CHECKPOINT_FOLDER, lock_folder
from mapper.cohort.dispatch import Outcome, dispatch
from mapper.cohort.runners import DaskRunner, LocalRunner, dask_client
from mapper.cohort.sheet import Sample, read_sheet
from mapper.io.destination import check_destination, open_destination
from mapper.postprocess.sorting.budget import memory_budget
from seedmap_runtime.errors import SeedmapError, describe
from seedmap_runtime.log import log
from seedmap_runtime.paths import FilePath
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.threads import thread_count
from seedmap_runtime.version import VERSION

METRICS_SUFFIX = ".duplicate_metrics.txt"


@dataclass(frozen=True, kw_only=True)
class SampleResult:
    name: str
    status: str  # "mapped", "up to date" or "failed"
    path: Path | None = None  # None if it failed
    summary: Summary | None = None  # None if it failed
    error: str | None = None


def map_samples(
    reference: FilePath | Index,
    sheet: FilePath,
    folder: FilePath,
    options: Options | None = None,
    *,
    scheduler: str | None = None,
    keep_lanes: bool = False,
    report: FilePath | None = None,
    duplicate_metrics: FilePath | None = None,
    memory: int | str | None = None,
    index_path: FilePath | None = None,
    temp_dir: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    command_line: str | None = None,
) -> list[SampleResult]:
    """Writes a sorted, indexed file for each sample that is not up to date. Results are in the sheet's order.

    A fault in the sheet raises before any work starts. A fault in one sample's reads is in its result.
    scheduler: the address of a Dask scheduler. By default tasks run in this process.
    keep_lanes: keep finished samples' lanes, so that a later change to one lane maps only that.
    report: a page that compares the samples, as by `write_report`.
    duplicate_metrics: a folder, which gets Picard's metrics for each sample. It implies `mark_duplicates`.
    memory: what sorting and marking may hold in each task, in bytes or as in "512M".
    threads: how many each task uses.
    """
    options, local_threads = options or Options(), thread_count(threads)
    if duplicate_metrics is not None:
        options = replace(options, mark_duplicates=True)
    check_options(options)
    if options.primers is not None:
        options = replace(options, primers=Path(options.primers).absolute())
    memory_budget(memory)  # refuses a malformed size before any work
    options = options_for(options.format, options)
    # On a cluster, the temporary folder may exist only on the workers.
    if scheduler is None and temp_dir is not None and not Path(temp_dir).is_dir():
        raise SeedmapError(f"cannot write temporary files in {temp_dir}: there is no such folder")
    samples, (fasta, index_file) = read_sheet(Path(sheet)), locate(reference, index_path)
    run = BatchRun(
        version=VERSION,
        fasta=fasta.absolute(),
        index_path=index_file.absolute(),
        folder=Path(folder).absolute(),
        options=options,
        memory=memory,
        temp_dir=None if temp_dir is None else Path(temp_dir).absolute(),
        command_line=command_line,
        wants_figures=report is not None,
    )
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(dask_client(scheduler))
        stack.enter_context(lock_folder(run.folder / CHECKPOINT_FOLDER))
        _check_outputs(run, samples, Path(sheet), report)
        if duplicate_metrics is not None:
            _make_metrics_folder(Path(duplicate_metrics))
        if not isinstance(reference, Index):
            reference = open_index(reference, index_path, threads=local_threads, progress=progress)
        runner = LocalRunner(threads) if client is None else DaskRunner(threads, client)
        advance, outcomes = stack.enter_context(progress("Mapping samples")), {}
        tasks = plan_tasks(run, samples, reference)
        for outcome in dispatch(
            tasks, runner, advance, keep_lanes=keep_lanes, wants_figures=run.wants_figures
        ):
            outcomes[outcome.sample.name] = outcome
            if isinstance(outcome.result, Exception):  # warn now, as the batch may run for hours more
                log.warning(
                    f"{outcome.sample.name} failed, and the other samples go on", exc_info=outcome.result
                )
            elif duplicate_metrics is not None:
                with open_destination(Path(duplicate_metrics, outcome.sample.name + METRICS_SUFFIX)) as write:
                    write(metrics_text(outcome.result["duplicates"], outcome.sample.checkpoint.outputs[0]))
        ordered = [outcomes[sample.name] for sample in samples]
        if report is not None:
            _write_report(Path(report), ordered)
    return list(map(_result_of, ordered))


def _check_outputs(run: BatchRun, samples: Sequence[Sample], sheet: Path, report: FilePath | None) -> None:
    reads = [path for sample in samples for lane in sample.lanes for path in lane.files]
    inputs = [sheet, run.fasta, run.index_path, *reads]
    inputs += [] if run.options.primers is None else [Path(run.options.primers)]
    # Comparing every output with every input would take minutes for a thousand samples.
    by_target = {path.resolve(): path for path in inputs}
    for sample in samples:
        output_file = run.output_file(sample.name)
        targets = (path.resolve() for path in (output_file.path, *output_file.index_paths) if path)
        output_file.check([by_target[target] for target in targets if target in by_target])
    if report is not None:
        from mapper.report.output import check_report

        check_report(Path(report), inputs)


def _make_metrics_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SeedmapError(
            f"cannot make the folder {folder} for each sample's metrics: {error.strerror}"
        ) from error
    check_destination(folder / METRICS_SUFFIX, [])


def _write_report(page: Path, outcomes: Sequence[Outcome]) -> None:
    from mapper.report.output import save_report

    files = {x.sample.name: x.result["figures"] for x in outcomes if not isinstance(x.result, Exception)}
    if files:
        save_report(page, files)


def _result_of(outcome: Outcome) -> SampleResult:
    sample, result, was_up_to_date = outcome
    if isinstance(result, Exception):
        return SampleResult(name=sample.name, status="failed", error=describe(result))
    status, summary = "up to date" if was_up_to_date else "mapped", Summary(**result["summary"])
    return SampleResult(name=sample.name, status=status, path=sample.checkpoint.outputs[0], summary=summary)
