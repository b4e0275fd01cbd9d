"""Has samtools turn a stream of CRAM or SAM into a stream of BAM, or bcftools one of BCF into VCF."""

import contextlib
import re
import tempfile
import threading
import zlib
from pathlib import Path

from mapper.io.header import printable
from mapper.io.samtools.launcher import MISSING_END, start_samtools
from seedmap_runtime.errors import SeedmapError, describe_exit
from seedmap_runtime.streams import HEAD_SIZE, Stream

_PIECE_SIZE = 1 << 16
_FILE_DEFINITION = 26  # bytes before CRAM's first container
_HEADER_START = 128  # the header's text starts before this
_GZIP_START = b"\x1f\x8b\x08"


class Conversion:
    """`output` is the new stream. When it ends or fails, call `check`, which raises if the input was bad."""

    def __init__(self, source: Stream, kind: str, fasta: str | None) -> None:
        """`fasta` is the indexed reference that aligned CRAM needs."""
        self._source, self._kind = source, kind
        self._program = "bcftools" if kind == "BCF" else "samtools"
        self._error: Exception | None = None
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seedmap-")))
            self._log = stack.enter_context((folder / "log").open("w+", errors="replace"))
            reference = ["-T", str(Path(fasta).absolute())] if fasta else []
            command = ["view", "-"] if kind == "BCF" else ["view", "--no-PG", "-u", *reference, "-"]
            self._child = start_samtools(command, folder, self._log, has_output=True, program=self._program)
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
            cause = describe_exit(self._program, status, log, _cause_in(log))
            place = found[0] if (found := re.search(r" at line \d+", log)) else ""
            raise SeedmapError(f"{self._source.name}: cannot decode the {self._kind} data{place}: {cause}")


def _cause_in(log: str) -> str:
    """htslib's first error."""
    error = re.search(r"(?m)^\[E::\w+\] (.+)", log)
    hint = "; was it made with another reference?" if "ref" in log.lower() else ""
    return f"{printable(error[1]) if error else 'it is cut or corrupt'}{hint}"


def lists_contigs(head: bytes) -> bool:
    """Whether a CRAM file that starts with `head` may have @SQ lines, and so need a reference.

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
