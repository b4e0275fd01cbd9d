"""A temporary folder, and running samtools commands in it.

samtools sees only names in this folder, so that no user's path can be taken for an option or a URL.
"""

import contextlib
import errno
import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Self

from index.genome import Reference
from mapper.io.destination import Write, undone_on_fault
from mapper.io.header import printable
from mapper.io.samtools.launcher import MISSING_END, start_samtools
from seedmap_runtime.errors import SeedmapError, describe_exit
from seedmap_runtime.memory import memory_limit
from seedmap_runtime.progress import Progress

_BYTES_PER_THREAD = 96 << 20  # of a limit on memory, for each thread of samtools
# htslib only warns of a contig that the header lacks, and would pass the record on as unmapped.
_UNLISTED_CONTIG = re.compile(r'unrecognized (?:mate )?reference name (".*")')
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class TempFolder:
    """A context that makes a folder in `parent`, by default the system's, and removes it at the end.

    It also carries what each step needs: `fasta`, the `reference` that it holds, threads and progress.
    """

    def __init__(
        self, parent: Path | None, fasta: Path, reference: Reference, threads: int, progress: Progress
    ) -> None:
        self.fasta, self.reference, self.threads, self.progress = fasta, reference, threads, progress
        self.cram_reference: str | None = None  # the result of `cram_reference.for_reading`, once known
        self.doing_temporary = f"write temporary files in {parent or tempfile.gettempdir()}"
        self._parent, self._numbers, self._tidying = parent, itertools.count(), contextlib.ExitStack()
        # each link's quoted name, and what messages show in its place
        self._shown_as: dict[str, str] = {}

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
        if isinstance(error, OSError) and error.errno in _DISK_FULL:
            raise self.cannot_write(error.strerror) from error

    def cannot_write(self, cause: str | None) -> SeedmapError:
        return SeedmapError(f"cannot {self.doing_temporary}: {cause}; --temp-dir puts them elsewhere")

    def new_file(self, suffix: str = ".bam") -> Path:
        """A path that is not yet in use."""
        return self.folder / f"{next(self._numbers)}{suffix}"

    def link(self, path: Path, shown_as: str | None = None) -> str:
        """Links to a file elsewhere, and returns the link's name. Messages show `shown_as`, or the path."""
        link = self.new_file("")
        link.symlink_to(path.absolute())
        self._shown_as[f'"{link.name}"'] = f'"{shown_as or path}"'
        return link.name

    @property
    def samtools_threads(self) -> int:
        limit = memory_limit()
        return min(self.threads, max(limit[0] // _BYTES_PER_THREAD, 1)) if limit else self.threads

    def run(self, doing: str, *command: str) -> None:
        """Runs a samtools command to its end. `doing` completes "cannot ..." in a message."""
        with self.feeding(doing, *command):
            pass

    @contextlib.contextmanager
    def feeding(self, doing: str, *command: str) -> Iterator[Write]:
        """Runs a samtools command, and yields a function that writes to its input. Waits at the end."""
        log = self.new_file(".log")
        with log.open("wb") as errors:
            child = start_samtools(command, self.folder, errors, has_output=False)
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
                child.wait()
            if child.returncode:
                raise self._failure(doing, child.returncode, log)
            _check_warnings(doing, log)
        finally:
            child.kill()  # before closing its input, or it would finish the output as if that were whole
            child.__exit__(None, None, None)

    def _failure(self, doing: str, status: int, log: Path) -> SeedmapError:
        lines = [line for line in log.read_text(errors="replace").splitlines() if line.strip()]
        faults = [line for line in lines if line.startswith(("[E::", "samtools "))] or lines[-1:]
        cause = "; ".join(re.sub(r"^\[[^]]*\] *", "", line) for line in faults[:2])
        cause = re.sub(r'"\d+"', lambda name: self._shown_as.get(name[0], name[0]), cause)
        if status >= 0 and shutil.disk_usage(self.folder).free < 1 << 20:  # its log could not be written
            return self.cannot_write("No space left on device")
        cause = describe_exit("samtools", status, "\n".join(lines), printable(cause))
        return SeedmapError(f"cannot {doing}: {cause}")


def _check_warnings(doing: str, log: Path) -> None:
    with log.open(errors="replace") as lines:
        for line in lines:
            if MISSING_END in line:
                raise SeedmapError(f"cannot {doing}: the file is cut short")
            if found := _UNLISTED_CONTIG.search(line):
                fault = f"a record names the contig {found[1]}, which the header lacks"
                raise SeedmapError(f"cannot {doing}: {fault}")
