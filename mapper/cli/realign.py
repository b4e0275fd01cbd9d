"""Realigns any mapper's reads around indels, and writes them sorted and indexed."""

import argparse
import shlex

import mapper
from mapper.api.options import SORTED_FORMATS
from mapper.cli.arguments import add_format, add_memory, add_reference, add_temp_dir, job_settings
from mapper.cli.console import Console
from seedmap_runtime.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "seedmap realign [options] reference alignments... -o PATH [-o PATH ...]"
    add_reference(parser)
    parser.add_argument("alignments", nargs="+", help="BAM, CRAM or SAM; several share their haplotypes")
    parser.add_argument(
        "-o", "--output", action="append", required=True, metavar="PATH", help="one for each input, in order"
    )
    parser.add_argument("--known", metavar="VCF", help="indels to consider besides those that reads suggest")
    parser.add_argument("--targets", metavar="BED", help="realign only the reads that touch these regions")
    add_format(parser, SORTED_FORMATS)
    add_memory(parser)
    add_temp_dir(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    counts = mapper.realign_files(
        args.reference,
        args.alignments,
        args.output,
        known=args.known,
        targets=args.targets,
        format=args.format,
        compression_level=args.compression_level,
        memory=args.memory,
        command_line=shlex.join(args.argv),
        **job_settings(args, console),
    )
    console.message(f"{counted(sum(counts), 'read')} realigned in {console.elapsed}")
