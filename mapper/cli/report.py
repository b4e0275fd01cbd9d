"""Writes a page of figures on files of alignments, and the same figures as JSON for MultiQC."""

import argparse

import mapper
from mapper.cli.arguments import add_temp_dir, add_threads, job_settings
from mapper.cli.console import Console
from seedmap_runtime.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "seedmap report [options] alignments... -o PAGE.html"
    parser.add_argument("alignments", nargs="+", help="BAM, CRAM or SAM; several are compared")
    parser.add_argument(
        "-o", "--output", required=True, metavar="PAGE.html", help="PAGE_mqc.json is written beside it"
    )
    parser.add_argument("--reference", metavar="FASTA", help="for CRAM, and for records without MD tags")
    parser.add_argument("--index", metavar="PATH", help="the reference's index, which is quicker to open")
    add_threads(parser)
    add_temp_dir(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    files = mapper.write_report(
        args.alignments, args.output, reference=args.reference, **job_settings(args, console)
    )
    reads = sum(figures["summary"]["reads"] for figures in files.values())
    console.message(f"{counted(reads, 'read')}: {args.output}")
