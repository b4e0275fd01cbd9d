"""Has htslib turn CRAM or SAM into BAM, in a child process.

A child, because pysam's samtools holds the GIL, and because htslib may abort on a corrupt file.
"""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from index.errors import SeedmapError
from index.streams import Stream

_PIECE_SIZE = 1 << 16
MISSING_END = "EOF marker is absent"  # only a warning to htslib
_UNUSABLE = "unusable FASTA"  # opens the child's log


class Conversion:
    """`output` is the BAM. If reading it ends or fails, `check` knows whether the input is to blame."""

    def __init__(self, source: Stream, kind: str, reference: str | Path | None) -> None:
        self._source, self._kind = source, kind
        self._error: SeedmapError | None = None
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seedmap-")))
            self._log = stack.enter_context((folder / "log").open("w+", errors="replace"))
            linked = _link_reference(Path(reference), folder) if reference and kind == "CRAM" else ""
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD, linked],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                # Left unset, it lets some versions of htslib fetch references from the internet.
                env={"REF_PATH": str(folder / "%s"), **os.environ},
                process_group=0,  # Ctrl-C is the parent's to handle
            )
            stack.enter_context(self._child)
            stack.callback(self._child.kill)
            assert self._child.stdout
            self.output = stack.enter_context(Stream(source.name, self._child.stdout.fileno()))
            self._feeder = threading.Thread(target=self._feed, name="seedmap-cram", daemon=True)
            self._feeder.start()
            stack.callback(self._stop)
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def _stop(self) -> None:
        self._source.interrupt()
        self._child.kill()
        self._feeder.join()

    def _feed(self) -> None:
        assert self._child.stdin
        buffer = memoryview(bytearray(_PIECE_SIZE))
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            try:
                while piece := buffer[: self._source.fill(buffer)]:
                    while piece:
                        piece = piece[pipe.write(piece) :]
            except SeedmapError as error:
                self._error = error

    def check(self) -> None:
        """Call this only once the child has closed its output."""
        failed = self._child.wait() != 0
        if self._error:
            raise self._error
        self._log.seek(0)
        log = self._log.read()
        if MISSING_END in log:
            raise SeedmapError(f"{self._source.name}: the {self._kind} data are cut short")
        if failed:
            raise SeedmapError(f"{self._source.name}: cannot decode the {self._kind} data{_cause_in(log)}")


def _cause_in(log: str) -> str:
    """htslib's first error, and the line of SAM that it names in a warning."""
    error, place = re.search(r"(?m)^\[E::\w+\] (.+)", log), re.search(r" at line \d+", log)
    cause = error[1] if error else "cut or corrupt"
    hint = "; was it made with another reference?" if "ref" in log.lower() else ""
    if hint and log.startswith(_UNUSABLE):
        cause, hint = (
            "htslib cannot index the reference",
            "; give that as plain or bgzip FASTA with even lines",
        )
    return f"{place[0] if place else ''} ({cause!a}){hint}"


def _link_reference(reference: Path, folder: Path) -> str:
    """htslib writes an index beside a FASTA that lacks one, and the user's folder is not ours to write to."""
    if not reference.is_file():
        return ""
    link = folder / "reference.fa"
    for suffix in ("", ".fai", ".gzi"):
        if (source := Path(f"{reference.absolute()}{suffix}")).exists():
            Path(f"{link}{suffix}").symlink_to(source)
    return str(link)


# A reference that htslib cannot index, such as one in plain gzip, is no matter to an unaligned file.
_CHILD = f"""
import os, sys, pysam
reference = sys.argv[1]
try:
    options = ["-T", pysam.FastaFile(reference).filename.decode()] if reference else []
except (OSError, ValueError):
    options = []
    os.ftruncate(2, 0), os.lseek(2, 0, 0), os.write(2, b"{_UNUSABLE}\\n")
try:
    pysam.view("--no-PG", "-u", *options, "-", catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value)
sys.stderr.write(pysam.view.get_messages() or "")
"""
