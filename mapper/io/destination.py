"""Where output goes: a file that appears only when it is whole, or a stream."""

import contextlib
import os
import re
import select
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from seedmap_runtime.errors import SeedmapError

_STDIN_DESCRIPTOR, STANDARD_OUTPUT = 0, 1
# Paths that name an open file descriptor.
OPEN_FILE = re.compile(r"/dev/(stdin|stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")
_SEQUENCES = re.compile(r"\.(fq|fastq|fa|fasta|fna)(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE)

Write = Callable[[bytes | memoryview], None]

_undos: list[Callable[[], object]] = []


def is_stream(path: Path | None) -> bool:
    """Whether it is a pipe or a device, which cannot be replaced by renaming. None is standard output."""
    if path is None or OPEN_FILE.fullmatch(str(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 (Path's can raise)


def check_destination(path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuses, before any long work, an output that cannot be written or would destroy an input."""
    with _reported(path):
        if path is not None and path.is_dir():
            raise SeedmapError(f"cannot write {path}: it is a folder")
        if path is not None and not is_stream(path):
            folder = Path(os.path.realpath(path)).parent
            if not folder.is_dir():
                raise SeedmapError(f"cannot write {path}: there is no folder {folder}")
            if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
                raise SeedmapError(f"cannot write {path}: Permission denied")
        target = os.fstat(STANDARD_OUTPUT) if path is None else _identity(path)
    for source in inputs:
        origin = _identity(_STDIN_DESCRIPTOR if str(source) == "-" else source)
        if target and origin:
            same = stat.S_ISREG(target.st_mode) and os.path.samestat(target, origin)
        else:  # an index may not exist yet
            same = path is not None and os.path.realpath(path) == os.path.realpath(source)
        if same:
            raise SeedmapError(f"cannot write {_name(path)}: it is also the input {source}")
    # If the output's name is forgotten, as in `-o reads_[12].fq.gz`, a file of reads would be overwritten.
    if path and target and target.st_size and _SEQUENCES.search(path.name):
        raise SeedmapError(f"cannot write {path}: that would replace a file of sequences")


@contextlib.contextmanager
def open_destination(path: Path | None, on_fault: bytes = b"") -> Iterator[Write]:
    """Yields a function that writes to `path`, or to standard output if that is None.

    If the block raises, no file appears. A stream is sent `on_fault`, so that its reader fails too.
    """

    def write(data: bytes | memoryview) -> None:
        with _reported(path):
            _write_all(descriptor, memoryview(data))

    def mark_as_failed() -> None:
        if select.select([], [descriptor], [], 1)[1]:
            os.write(descriptor, on_fault)

    with contextlib.ExitStack() as stack:
        with _reported(path):
            if path is None:
                descriptor = os.dup(STANDARD_OUTPUT)
            else:
                target = path if is_stream(path) else stack.enter_context(replacing(path))
                descriptor = os.open(target, os.O_WRONLY | os.O_APPEND)
            stack.callback(os.close, descriptor)
        with undone_on_fault(mark_as_failed):
            yield write
        with _reported(path):
            stack.close()  # a network file system reports a full disk only now


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields an empty file beside `path`, which takes its place if the block ends without a fault.

    A symbolic link is followed, and an older file's permissions are kept.
    """
    path = Path(os.path.realpath(path))
    partial = path.with_name(f"{path.name[:50]}.{os.urandom(4).hex()}.partial")
    with undone_on_fault(partial.unlink):
        partial.touch(exist_ok=False)
        yield partial
        with contextlib.suppress(OSError):
            partial.chmod(path.stat().st_mode & 0o777)
        partial.replace(path)


@contextlib.contextmanager
def undone_on_fault(undo: Callable[[], object]) -> Iterator[None]:
    """Calls `undo` if the block raises, or if `undo_all` is called before it ends."""
    _undos.append(undo)
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            undo()
        raise
    finally:
        _undos.remove(undo)


def undo_all() -> None:
    """For a process that is about to exit without unwinding."""
    for undo in _undos[::-1]:
        with contextlib.suppress(OSError):
            undo()


def _write_all(descriptor: int, data: memoryview) -> None:
    while data:
        try:
            data = data[os.write(descriptor, data) :]
        except BlockingIOError:  # another program made the pipe non-blocking
            select.select([], [descriptor], [])


def _identity(file: Path | int) -> os.stat_result | None:
    try:
        return os.stat(file)  # noqa: PTH116
    except OSError:
        return None


def _name(path: Path | None) -> str:
    return "standard output" if path is None else str(path)


@contextlib.contextmanager
def _reported(path: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeedmapError(f"cannot write {_name(path)}: {error.strerror}") from error
