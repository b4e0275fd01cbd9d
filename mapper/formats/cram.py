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
import zlib
from pathlib import Path

from index.errors import SeedmapError, describe_exit
from index.streams import HEAD_SIZE, Stream
from mapper.formats.header import printable

_PIECE_SIZE = 1 << 16
MISSING_END = "EOF marker is absent"  # only a warning to htslib
_FILE_DEFINITION = 26  # bytes before CRAM's first container
_HEADER_START = 128  # the header's text starts before this
_GZIP_START = b"\x1f\x8b\x08"


class Conversion:
    """`output` is the BAM. If reading it ends or fails, `check` knows whether the input is to blame."""

    def __init__(self, source: Stream, kind: str, fasta: str | None) -> None:
        """`fasta` is the indexed reference that aligned CRAM needs."""
        self._source, self._kind = source, kind
        self._error: Exception | None = None
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seedmap-")))
            self._log = stack.enter_context((folder / "log").open("w+", errors="replace"))
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD, *(["-T", fasta] if fasta else [])],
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
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            try:
                buffer = memoryview(bytearray(_PIECE_SIZE))
                while piece := buffer[: self._source.fill(buffer)]:
                    while piece:
                        piece = piece[pipe.write(piece) :]
            except (SeedmapError, MemoryError) as error:
                self._error = error

    def check(self) -> None:
        """Call this only once the child has closed its output."""
        status = self._child.wait()
        if self._error:
            raise self._error
        self._log.seek(0)
        log = self._log.read()
        if MISSING_END in log:
            raise SeedmapError(f"{self._source.name}: the {self._kind} data are cut short")
        if status:
            cause = describe_exit("samtools", status, log, _cause_in(log))
            place = found[0] if (found := re.search(r" at line \d+", log)) else ""
            raise SeedmapError(f"{self._source.name}: cannot decode the {self._kind} data{place}: {cause}")


def _cause_in(log: str) -> str:
    """htslib's first error."""
    error = re.search(r"(?m)^\[E::\w+\] (.+)", log)
    hint = "; was it made with another reference?" if "ref" in log.lower() else ""
    return f"{printable(error[1]) if error else 'it is cut or corrupt'}{hint}"


def lists_contigs(head: bytes) -> bool:
    """Of the first bytes of a CRAM file. False only if its whole header is among them and has no @SQ line.

    The header is the first block of the first container, and is stored plain or as gzip.
    """
    start = head.find(_GZIP_START, _FILE_DEFINITION, _HEADER_START)
    if start < 0:
        end = _HEADER_START + int.from_bytes(head[_FILE_DEFINITION:][:4], "little")
        return b"@SQ\t" in head[:end] or end > HEAD_SIZE
    inflater = zlib.decompressobj(zlib.MAX_WBITS + 16)
    with contextlib.suppress(zlib.error):
        return b"@SQ\t" in inflater.decompress(head[start:]) or not inflater.eof
    return True


_CHILD = """
import sys, pysam
try:
    pysam.view("--no-PG", "-u", *sys.argv[1:], "-", catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value)
sys.stderr.write(pysam.view.get_messages() or "")
"""
