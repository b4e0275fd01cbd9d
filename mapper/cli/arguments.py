"""What the commands' argument parsers share."""

import argparse
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes flags before, between and after file names."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could clash with a flag added later.
        super().__init__(allow_abbrev=False, add_help=False, **settings)
        self.add_argument("--help", action="help", help="show this text")
        self._intermixing = False

    def add_short_help(self) -> None:
        """-h, unless a command has given it another meaning."""
        if "-h" not in self._option_string_actions:
            self.add_argument("-h", action="help", help=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"seedmap: error: {message} (see {self.prog} --help)\n")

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
    """Answers each of another program's flags with what to do instead. A bare -h still asks for help."""

    class Refuse(argparse.Action):
        def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
            if flag == "-h" and values is None:
                parser.print_help()
                parser.exit()
            parser.error(f"{program}'s {flag} does not apply: {advice[str(flag)]}")

    parser.add_argument(*advice, action=Refuse, nargs="?", dest="refused", help=argparse.SUPPRESS)


def add_reference(parser: argparse.ArgumentParser) -> None:
    """The reference, where its index is, and the threads that work on it."""
    parser.add_argument("reference", help="FASTA file, plain or compressed")
    parser.add_argument("--index", metavar="PATH", help="the index file (default: beside the reference)")
    add_threads(parser)


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-t", "--threads", type=int, metavar="N", help="default: every available core")


def add_temp_dir(parser: Any, default: str = "beside the output") -> None:
    parser.add_argument("--temp-dir", metavar="FOLDER", help=f"for temporary files (default: {default})")
