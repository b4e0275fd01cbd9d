"""Indexes a reference, replacing any older index."""

import argparse
import time

import mapper
from mapper.cli.arguments import add_reference, refuse_flags
from mapper.cli.console import Console

BWA_FLAGS = {
    "-p": "--index names the index file, and seedmap map takes the same flag",
    "-a": "one algorithm serves references of every size",
    "-b": "there is no block size to set",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reference(parser)
    seeds = parser.add_mutually_exclusive_group()
    seeds.add_argument("-k", "--kmer", type=int, metavar="K", help="use K-mers as seeds")
    seeds.add_argument(
        "--pattern", metavar="1101...", help="use this spaced seed: bases under a 0 are ignored"
    )
    refuse_flags(parser, "bwa index", BWA_FLAGS)


def run(args: argparse.Namespace, console: Console) -> None:
    started = time.monotonic()
    index = mapper.build_index(
        args.reference,
        args.index,
        k=args.kmer,
        pattern=args.pattern,
        threads=args.threads,
        progress=console.progress,
    )
    count = len(index.contigs)
    console.message(
        f"indexed {sum(index.contigs.values()):,} bases of {count:,} contig{'s' * (count != 1)} "
        f"in {time.monotonic() - started:.1f} s: {index.path}"
    )
