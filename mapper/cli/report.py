"""Writes a page of figures on files of alignments, and the same figures as JSON for MultiQC."""

import argparse

import mapper
from mapper.cli.arguments import add_temp_dir, add_threads
from mapper.cli.console import Console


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
        args.alignments,
        args.output,
        reference=args.reference,
        temp_dir=args.temp_dir,
        index_path=args.index,
        threads=args.threads,
        progress=console.progress,
    )
    for name, figures in files.items():
        for finding in figures["findings"]:
            console.message(f"{name}: {finding['text']}")
    console.message(f"{sum(each['summary']['reads'] for each in files.values()):,} reads: {args.output}")
