"""Maps the samples of a sheet, on this machine or on a Dask cluster. Run again, it does only what is left."""

import argparse
import logging
import shlex
from collections import Counter

import mapper
from mapper.cli.arguments import add_reference, job_settings
from mapper.cli.console import Console
from mapper.cli.map import shares_of, tails_of
from mapper.cli.map_options import add_options, options_of
from seedmap_runtime.wording import counted


class _FirstOccurrence(logging.Filter):
    """Drops repeated warnings, since every lane gives the same ones about the reference."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: Counter[str] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        self._seen[record.getMessage()] += 1
        return self._seen[record.getMessage()] == 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "seedmap batch [options] reference sheet -o FOLDER"
    add_reference(parser)
    parser.add_argument("sheet", help="CSV with sample, fastq_1, and optionally fastq_2, lane and library")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="gets SAMPLE.bam for each")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Dask's, such as tcp://host:8786")
    parser.add_argument(
        "--keep-lanes", action="store_true", help="so that a later change to one lane maps only that"
    )
    parser.add_argument("--report", metavar="PAGE.html", help="write a report that compares the samples")
    add_options(parser, metrics="FOLDER")


def run(args: argparse.Namespace, console: Console) -> int:
    if args.read_group and args.read_group.startswith("@RG\t") and "\tID:" not in args.read_group:
        args.read_group += "\tID:lane"  # Options requires an ID, which each lane replaces
    console.addFilter(_FirstOccurrence())
    results = mapper.map_samples(
        args.reference,
        args.sheet,
        args.output,
        options_of(args),
        scheduler=args.scheduler,
        keep_lanes=args.keep_lanes,
        report=args.report,
        duplicate_metrics=args.duplicate_metrics,
        memory=args.memory,
        command_line=shlex.join(args.argv),
        **job_settings(args, console),
    )
    for result in results:
        if result.summary:
            summary = result.summary
            reads = f"{counted(summary.reads, 'read')}{shares_of(summary)}{tails_of(summary)}"
            console.message(f"{result.name}: {result.status}, {reads}")
    failed = [result for result in results if result.error]
    for result in failed:
        console.error(f"{result.name}: {result.error}")
    counts = Counter(result.status for result in results)
    console.message(
        f"{counted(len(results), 'sample')} in {console.elapsed}: "
        f"{counts['mapped']:,} mapped, {counts['up to date']:,} up to date, {len(failed):,} failed"
        + (f" ({', '.join(result.name for result in failed)})" if failed else "")
    )
    return 1 if failed else 0
