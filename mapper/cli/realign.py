"""Realigns any mapper's reads around indels, and writes them sorted and indexed."""

import argparse
import shlex
import time

import mapper
from mapper.api.options import SORTED_FORMATS
from mapper.cli.arguments import add_reference, add_temp_dir
from mapper.cli.console import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "seedmap realign [options] reference alignments... -o PATH [-o PATH ...]"
    add_reference(parser)
    parser.add_argument("alignments", nargs="+", help="BAM, CRAM or SAM; several share their haplotypes")
    parser.add_argument(
        "-o", "--output", action="append", required=True, metavar="PATH", help="one for each input, in order"
    )
    parser.add_argument("--known", metavar="VCF", help="indels to consider besides those that reads suggest")
    parser.add_argument("--targets", metavar="BED", help="realign only the reads that touch these regions")
    parser.add_argument("--format", choices=SORTED_FORMATS, help="where the output has no suffix to tell it")
    parser.add_argument("--compression-level", type=int, default=1, metavar="N", help="0 to 9 (default: 1)")
    add_temp_dir(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    started = time.monotonic()
    counts = mapper.realign_files(
        args.reference,
        args.alignments,
        args.output,
        known=args.known,
        targets=args.targets,
        format=args.format,
        compression_level=args.compression_level,
        temp_dir=args.temp_dir,
        index_path=args.index,
        threads=args.threads,
        progress=console.progress,
        command_line=shlex.join(args.argv),
    )
    console.message(f"{sum(counts):,} reads realigned in {time.monotonic() - started:.1f} s")
