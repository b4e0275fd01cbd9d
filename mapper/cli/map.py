"""Maps reads to a reference. A missing index is built first."""

import argparse
import shlex
from pathlib import Path

import mapper
from mapper.cli.arguments import add_reference, job_settings
from mapper.cli.console import Console
from mapper.cli.map_options import add_options, options_of
from mapper.io.destination import check_destination
from seedmap_runtime.paths import target_of
from seedmap_runtime.wording import counted

SHOWN_SHARE = 0.00005  # the least that rounds to 0.01%


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "seedmap map [options] reference reads [mates]"
    add_reference(parser)
    parser.add_argument("reads", help="FASTQ, FASTA, BAM or CRAM file, or - for standard input")
    parser.add_argument("mates", nargs="?", help="the reads' mates, in the same order")
    parser.add_argument(
        "-o", "--output", metavar="PATH", help="its suffix picks the format (default: SAM to standard output)"
    )
    parser.add_argument("--report", metavar="PAGE.html", help="also write a report on the output")
    add_options(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    options = options_of(args)
    header_files = [Path(text) for text in args.header if not text.startswith("@")]
    for target in filter(None, map(target_of, [args.output, args.duplicate_metrics] if header_files else [])):
        check_destination(target, header_files)
    summary = mapper.map_files(
        args.reference,
        [args.reads] if args.mates is None else [args.reads, args.mates],
        args.output,
        options,
        report=args.report,
        duplicate_metrics=args.duplicate_metrics,
        memory=args.memory,
        command_line=shlex.join(args.argv),
        **job_settings(args, console),
    )
    realigned = f", {summary.realigned:,} realigned" if options.realign else ""
    shares = f"{shares_of(summary)}{realigned}{tails_of(summary)}"
    console.message(f"{counted(summary.reads, 'read')} in {console.elapsed}{shares}")


def shares_of(summary: "mapper.Summary") -> str:
    if not summary.reads:
        return ""
    proper = f", {summary.proper / summary.paired:.2%} in proper pairs" if summary.paired else ""
    return f": {summary.mapped / summary.reads:.2%} mapped{proper}, {summary.split / summary.reads:.2%} split"


def tails_of(summary: "mapper.Summary") -> str:
    """What was clipped as adapter or poly-G, where that shows in a percentage."""
    adapters, parts = summary.adapters, []
    if sum(adapters.values()) > SHOWN_SHARE * summary.reads:
        from mapper.data.adapters import commonest

        name = commonest(adapters)
        dimers = f"{summary.adapter_dimers / summary.reads:.2%} adapter dimers"
        parts.append(f"{sum(adapters.values()) / summary.reads:.2%} with an adapter ({name}), {dimers}")
    if summary.poly_g > SHOWN_SHARE * summary.reads:
        parts.append(f"{summary.poly_g / summary.reads:.2%} with a poly-G tail")
    return f"; {', '.join(parts)}" if parts else ""
