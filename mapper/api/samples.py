"""Mapping the samples of a sheet."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mapper
from index.errors import SeedmapError, describe
from index.progress import Progress, no_progress
from mapper.api.common import FilePath, log, thread_count
from mapper.api.files import Summary, options_for
from mapper.api.indexes import Index, locate, open_index
from mapper.api.options import Options
from mapper.cohort.dispatch import Outcome, dispatch
from mapper.cohort.ledger import holding
from mapper.cohort.plan import STATE, Run, check_options, plan
from mapper.cohort.runners import DaskRunner, LocalRunner, connected
from mapper.cohort.sheet import Sample, read_sheet


@dataclass(frozen=True, kw_only=True)
class SampleResult:
    name: str
    status: str  # "mapped", "up to date" or "failed"
    path: Path | None = None  # None if it failed, and so is the summary
    summary: Summary | None = None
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
    threads: of each task.
    """
    options, local_threads = options or Options(), thread_count(threads)
    check_options(options)
    options = options_for(options.format, options)
    # On a cluster it may exist only on the workers.
    if scheduler is None and temp_dir is not None and not Path(temp_dir).is_dir():
        raise SeedmapError(f"cannot write temporary files in {temp_dir}: there is no such folder")
    samples, (fasta, index_file) = read_sheet(Path(sheet)), locate(reference, index_path)
    run = Run(
        version=mapper.__version__,
        fasta=fasta.absolute(),
        index_path=index_file.absolute(),
        folder=Path(folder).absolute(),
        options=options,
        temp_dir=None if temp_dir is None else Path(temp_dir).absolute(),
        threads=threads,
        command_line=command_line,
        keeps_lanes=keep_lanes,
        wants_figures=report is not None,
    )
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        stack.enter_context(holding(run.folder / STATE))
        _check_outputs(run, samples, Path(sheet), report)
        if not isinstance(reference, Index):
            reference = open_index(reference, index_path, threads=local_threads, progress=progress)
        runner = LocalRunner(run) if client is None else DaskRunner(run, client)
        advance, outcomes = stack.enter_context(progress("Mapping samples")), {}
        for outcome in dispatch(run, plan(run, samples, reference), runner, advance):
            outcomes[outcome.sample.name] = outcome
            if isinstance(outcome.result, Exception):  # the summary may be hours away
                log.warning(
                    f"{outcome.sample.name} failed, and the other samples go on", exc_info=outcome.result
                )
        ordered = [outcomes[sample.name] for sample in samples]
        if report is not None:
            _report(Path(report), ordered)
    return list(map(_result_of, ordered))


def _check_outputs(run: Run, samples: Sequence[Sample], sheet: Path, report: FilePath | None) -> None:
    reads = [path for sample in samples for lane in sample.lanes for path in lane.files]
    inputs = [sheet, run.fasta, run.index_path, *reads]
    # Comparing every output with every input would take minutes for a thousand samples.
    by_target = {path.resolve(): path for path in inputs}
    for sample in samples:
        product = run.product(sample.name)
        targets = (path.resolve() for path in (product.path, *product.index_paths) if path)
        product.check([by_target[target] for target in targets if target in by_target])
    if report is not None:
        from mapper.report.output import check_report

        check_report(Path(report), inputs)


def _report(page: Path, outcomes: Sequence[Outcome]) -> None:
    from mapper.report.output import save_report

    files = {x.sample.name: x.result["figures"] for x in outcomes if not isinstance(x.result, Exception)}
    if files:
        save_report(page, files)


def _result_of(outcome: Outcome) -> SampleResult:
    sample, result, was_done = outcome
    if isinstance(result, Exception):
        return SampleResult(name=sample.name, status="failed", error=describe(result))
    status, summary = "up to date" if was_done else "mapped", Summary(**result["summary"])
    return SampleResult(name=sample.name, status=status, path=sample.outputs[0], summary=summary)
