"""Indexes a reference, replacing any older index. Whatever the seed, a reference of up to 8 Mb also gets
a table of every short k-mer, which is built in memory when mapping starts.
"""

import argparse

import mapper
from mapper.cli.arguments import add_reference, refuse_flags
from mapper.cli.console import Console
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.wording import counted

BWA_INDEX_FLAGS = {
    "-p": "--index names the index file, and seedmap map takes the same flag",
    "-a": "one algorithm serves references of every size",
    "-b": "there is no block size to set",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reference(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("-k", "--kmer", type=int, metavar="K", help="use K-mers as seeds")
    add("--pattern", metavar="1101...", help="use this spaced seed: bases under a 0 are ignored")
    add("--verify", action="store_true", help="build nothing: check all of the index that exists")
    add = parser.add_argument
    add(
        "--variants",
        action="append",
        default=[],
        metavar="VCF",
        help="map to this panel's haplotypes too; repeatable",
    )
    add("--min-frequency", type=float, default=0.0, metavar="F", help="leave out the panel's rarer alleles")
    refuse_flags(parser, "bwa index", BWA_INDEX_FLAGS)


def run(args: argparse.Namespace, console: Console) -> None:
    if args.verify:
        if args.variants or args.min_frequency:
            raise SeedmapError("--verify builds nothing, so it takes no --variants or --min-frequency")
        index = mapper.verify_index(args.reference, args.index, progress=console.progress)
    else:
        seeds = {"k": args.kmer, "pattern": args.pattern}
        panel = {"variants": args.variants, "min_frequency": args.min_frequency}
        index = mapper.build_index(
            args.reference, args.index, **seeds, **panel, threads=args.threads, progress=console.progress
        )
    size = f"{counted(sum(index.contigs.values()), 'base')} of {counted(len(index.contigs), 'contig')}"
    console.message(f"{'verified' if args.verify else 'indexed'} {size} in {console.elapsed}: {index.path}")
    if index.panel:
        console.message(f"panel: {index.panel}")
