"""A temporary folder, and pysam's samtools at work in it.

samtools runs in a child process, because it holds the GIL and can be neither interrupted nor kept quiet.
It sees only names in this folder, so that no path of a user's can be taken for an option or a URL.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Self

from isal import igzip

from index.errors import SeedmapError, describe_exit
from index.genome import Reference
from index.memory import memory_limit
from index.progress import Progress
from mapper.formats import bgzf
from mapper.formats.cram import MISSING_END
from mapper.formats.destination import Write, undone_on_fault
from mapper.formats.header import printable

SORT_MEGABYTES = 512  # for all threads together
MAX_SORT_THREADS = 16
# Under a limit on memory, sorting's records get one part in this many, and samtools a thread for these bytes.
_SORT_SHARE, _BYTES_PER_THREAD = 4, 96 << 20
# To htslib this is only a warning, and it would pass the record on as unmapped.
_UNLISTED_CONTIG = re.compile(r'unrecognized (?:mate )?reference name (".*")')
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PIECE = 16 * bgzf.BLOCK
_PIPE_BYTES = 1 << 20  # the most that Linux grants by default
# samtools can hang when there is no room for its threads, so the child first starts as many of its own.
_CHILD = """
import sys, threading, pysam.samtools
count, tried = sum(int(word[2:]) for word in sys.argv if word.startswith("-@")), threading.Event()
threads = [threading.Thread(target=tried.wait, daemon=True) for _ in range(2 * count)]
for thread in threads:
    thread.start()
tried.set()
for thread in threads:
    thread.join()
tool = getattr(pysam.samtools, sys.argv[1])
try:
    tool(*sys.argv[2:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value.partition("stderr=")[2] or error.value)
sys.stderr.write(tool.get_messages() or "")
"""


class Workshop:
    """`reference` is what `fasta` holds. The folder is made in `parent`, by default the system's."""

    def __init__(
        self, parent: Path | None, fasta: Path, reference: Reference, threads: int, progress: Progress
    ) -> None:
        self.fasta, self.reference, self.threads, self.progress = fasta, reference, threads, progress
        self.cram_reference: str | None = (
            None  # the FASTA file that htslib reads CRAM with, once it needs one
        )
        self.doing_temporary = f"write temporary files in {parent or tempfile.gettempdir()}"
        self._parent, self._numbers, self._tidying = parent, itertools.count(), contextlib.ExitStack()
        self._shown_as: dict[str, str] = {}  # by a link's name, both in quotes as samtools has them

    def __enter__(self) -> Self:
        try:
            self.folder = Path(tempfile.mkdtemp(".tmp", "seedmap-", self._parent)).absolute()
        except OSError as error:
            raise self.cannot_write(error.strerror) from error
        remove = partial(shutil.rmtree, self.folder, ignore_errors=True)
        self._tidying.enter_context(undone_on_fault(remove))
        self._tidying.callback(remove)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._tidying.close()
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise self.cannot_write(error.strerror) from error

    def cannot_write(self, cause: str | None) -> SeedmapError:
        return SeedmapError(f"cannot {self.doing_temporary}: {cause}; --temp-dir puts them elsewhere")

    def new_file(self, suffix: str = ".bam") -> Path:
        """A path that is not yet in use."""
        return self.folder / f"{next(self._numbers)}{suffix}"

    def link(self, path: Path, shown_as: str | None = None) -> str:
        """A name for a file elsewhere. Messages call it `shown_as`, or else by its path."""
        link = self.new_file("")
        link.symlink_to(path.absolute())
        self._shown_as[f'"{link.name}"'] = f'"{shown_as or path}"'
        return link.name

    @property
    def samtools_threads(self) -> int:
        limit = memory_limit()
        return min(self.threads, max(limit[0] // _BYTES_PER_THREAD, 1)) if limit else self.threads

    def sort_options(self) -> list[str]:
        threads = min(self.samtools_threads, MAX_SORT_THREADS)
        limit = memory_limit()  # samtools allocates all of it at the start
        total = min(SORT_MEGABYTES, (limit[0] >> 20) // _SORT_SHARE) if limit else SORT_MEGABYTES
        megabytes = max(total // threads, 1)
        return [f"-@{threads}", "-m", f"{megabytes}M", "-T", self.new_file("").name]

    def run(self, doing: str, *command: str) -> None:
        """`doing` completes "cannot ..." in a message."""
        with self.feeding(doing, *command):
            pass

    @contextlib.contextmanager
    def feeding(self, doing: str, *command: str, drain: Write | None = None) -> Iterator[Write]:
        """Yields a function that writes to samtools' standard input. At the end, waits for it to finish.

        drain: takes the plain bytes of the BAM that samtools writes once its input has ended.
        """
        log = self.new_file(".log")
        child = self._start(command, log, has_output=drain is not None)
        pipe = child.stdin
        assert pipe

        def write(data: bytes | memoryview) -> None:
            data = memoryview(data)
            try:
                while data:
                    data = data[pipe.write(data) :]
            except BrokenPipeError:
                raise self._failure(doing, child.wait(), log) from None

        try:
            with undone_on_fault(child.kill):
                yield write
                pipe.close()
                is_whole = _drain(child.stdout, drain) if drain and child.stdout else True
                child.wait()
            if child.returncode or not is_whole:
                raise self._failure(doing, child.returncode, log)
            _check_warnings(doing, log)
        finally:
            child.kill()  # before its input ends, or it would take that for the whole
            child.__exit__(None, None, None)

    def _start(self, command: Sequence[str], log: Path, has_output: bool) -> subprocess.Popen[bytes]:
        # With REF_PATH unset, some versions of htslib fetch references from the internet.
        environment = os.environ | {"TMPDIR": str(self.folder), "REF_PATH": "absent/%s", "REF_CACHE": ""}
        if memory_limit():  # glibc would reserve 64 MB for each thread
            environment["MALLOC_ARENA_MAX"] = "1"
        if search_path := environment.get("PYTHONPATH"):
            environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, search_path.split(os.pathsep)))
        with log.open("wb") as errors:
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD, *command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE if has_output else subprocess.DEVNULL,
                stderr=errors,
                bufsize=0,
                cwd=self.folder,
                env=environment,
                process_group=0,  # Ctrl-C is the parent's to handle
            )
        for pipe in filter(None, [child.stdin, child.stdout]):
            _widen(pipe)
        return child

    def _failure(self, doing: str, status: int, log: Path) -> SeedmapError:
        lines = [line for line in log.read_text(errors="replace").splitlines() if line.strip()]
        faults = [line for line in lines if line.startswith(("[E::", "samtools "))] or lines[-1:]
        cause = "; ".join(re.sub(r"^\[[^]]*\] *", "", line) for line in faults[:2])
        cause = re.sub(r'"\d+"', lambda name: self._shown_as.get(name[0], name[0]), cause)
        if status >= 0 and shutil.disk_usage(self.folder).free < 1 << 20:  # its log could not be written
            return self.cannot_write("No space left on device")
        cause = describe_exit("samtools", status, "\n".join(lines), printable(cause))
        return SeedmapError(f"cannot {doing}: {cause}")


def _widen(pipe: IO[bytes]) -> None:
    """A pipe that holds a whole batch lets both processes work at once. At 64 kB they take turns."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # beyond the user's quota
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _check_warnings(doing: str, log: Path) -> None:
    with log.open(errors="replace") as lines:
        for line in lines:
            if MISSING_END in line:
                raise SeedmapError(f"cannot {doing}: the file is cut short")
            if found := _UNLISTED_CONTIG.search(line):
                fault = f"a record names the contig {found[1]}, which the header lacks"
                raise SeedmapError(f"cannot {doing}: {fault}")


def _drain(output: IO[bytes], drain: Write) -> bool:
    """False if the output breaks off."""
    with output, igzip.open(output, "rb") as plain:
        while True:
            try:
                piece = plain.read(_PIECE)
            except (EOFError, OSError):
                return False
            if not piece:
                return True
            drain(piece)
