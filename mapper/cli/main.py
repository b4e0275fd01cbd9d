"""The seedmap command: finds the subcommand, runs it, and turns any fault into one line."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from mapper.cli.arguments import Parser
from mapper.cli.console import Console
from mapper.cli.signals import Stopped, die_of, stopping_on_signals
from seedmap_runtime.errors import describe
from seedmap_runtime.memory import require_room
from seedmap_runtime.version import VERSION

_NUMPY_BYTES = 112 << 20  # with less free, importing numpy aborts the process inside BLAS

# Each is a module of this package, with `add_arguments(parser)` and `run(args, console)`.
COMMANDS = {
    "index": "index a reference",
    "map": "map reads to a reference",
    "batch": "map the samples of a sheet, here or on a cluster",
    "realign": "realign any mapper's reads around indels",
    "alleles": "count the alleles of a region",
    "align": "align two sequences exactly",
    "report": "write a page of figures on mapped reads",
    "compile": "fill the cache of machine code ahead of time",
}


def main(argv: Sequence[str] | None = None) -> int:
    # numpy would start a BLAS thread for every core, and nothing here uses BLAS.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    atexit.register(gc.freeze)  # collecting garbage on the way out only costs time
    argv = sys.argv[1:] if argv is None else argv
    args = make_parser().parse_args(argv, argparse.Namespace(argv=["seedmap", *argv]))
    with Console(args.verbosity) as console:
        try:
            with stopping_on_signals(console.error):
                require_room(_NUMPY_BYTES)
                return args.run(args, console) or 0
        except Stopped as stop:
            console.error(str(stop))
            return die_of(stop.signal)
        except Exception as error:
            console.error(describe(error), error)
            return 1


def make_parser() -> Parser:
    parser = Parser(prog="seedmap", description="A fast, quality-aware DNA read mapper.")
    parser.add_argument("--version", action="version", version=f"seedmap {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"mapper.cli.{name}")
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "-v",
            "--verbosity",
            type=int,
            default=3,
            metavar="N",
            help="1 errors, 2 warnings, 3 progress and summary (default), 4 tracebacks",
        )
        command.add_short_help()
        command.set_defaults(run=module.run)
    parser.add_short_help()
    return parser
