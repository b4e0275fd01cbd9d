"""Fills the cache of machine code ahead of time, as for a container image. SEEDMAP_CACHE_DIR names it."""

import argparse

import mapper
from mapper.cli.console import Console
from seedmap_runtime.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all-levels",
        action="store_true",
        help="for every instruction set of this architecture, not only this processor's",
    )


def run(args: argparse.Namespace, console: Console) -> None:
    count = mapper.compile_kernels(all_levels=args.all_levels, progress=console.progress)
    console.message(f"compiled {counted(count, 'kernel')}" if count else "every kernel is compiled already")
