"""The argument parser, and the flags that several commands share."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn, TypedDict

from mapper.api.options import Options
from mapper.cli.console import Console
from mapper.io.header import printable
from seedmap_runtime.progress import Progress


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes flags before, between and after file names."""

    def __init__(self, **settings: Any) -> None:
        # No abbreviated flags: one that works today could clash with a flag added later.
        super().__init__(allow_abbrev=False, add_help=False, **settings)
        self.add_argument("--help", action="help", help="show this text")
        self._intermixing = False

    def add_short_help(self) -> None:
        """Adds -h for help, unless the command already has that flag."""
        if "-h" not in self._option_string_actions:
            self.add_argument("-h", action="help", help=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"seedmap: error: {printable(message)} (see {self.prog} --help)\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._intermixing or self._subparsers:
            return super().parse_known_args(args, namespace)
        self._intermixing = True  # some versions of argparse call this method again
        try:
            parsed, unknown = self.parse_known_intermixed_args(args, namespace)
        finally:
            self._intermixing = False
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return parsed, unknown


def refuse_flags(parser: argparse.ArgumentParser, program: str, advice: dict[str, str]) -> None:
    """Makes each of another program's flags an error that says what to use. A bare -h still shows help."""

    class Refuse(argparse.Action):
        def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
            if flag == "-h" and values is None:
                parser.print_help()
                parser.exit()
            parser.error(f"{program}'s {flag} does not apply: {advice[str(flag)]}")

    parser.add_argument(*advice, action=Refuse, nargs="?", dest="refused", help=argparse.SUPPRESS)


def add_reference(parser: argparse.ArgumentParser) -> None:
    """Adds the reference, --index and --threads."""
    parser.add_argument("reference", help="FASTA file, plain or compressed")
    parser.add_argument("--index", metavar="PATH", help="the index file (default: beside the reference)")
    add_threads(parser)


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-t", "--threads", type=int, metavar="N", help="default: every available core")


def add_temp_dir(parser: Any, default: str = "beside the output") -> None:
    parser.add_argument("--temp-dir", metavar="FOLDER", help=f"for temporary files (default: {default})")


def add_memory(parser: Any) -> None:
    meaning = "for sorting and marking, such as 512M (default: 2G, or a quarter of all there is)"
    parser.add_argument("--memory", metavar="SIZE", help=meaning)


def add_format(parser: Any, formats: Sequence[str]) -> None:
    add, level = parser.add_argument, Options.compression_level
    add("--format", choices=formats, help="where the output has no suffix to tell it")
    add("--compression-level", type=int, default=level, metavar="N", help="0 to 9 (default: %(default)s)")


class JobSettings(TypedDict):
    """The keywords that every function of the API with a reference and temporary files takes."""

    index_path: str | None
    temp_dir: str | None
    threads: int | None
    progress: Progress


def job_settings(args: argparse.Namespace, console: Console) -> JobSettings:
    return JobSettings(
        index_path=args.index, temp_dir=args.temp_dir, threads=args.threads, progress=console.progress
    )
