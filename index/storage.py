"""Builds an index beside its FASTA, and opens it again if it still matches."""

import contextlib
import errno
import fcntl
import glob
import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from isal.isal_zlib import crc32

from index.build import build_seeds
from index.fasta import read_fasta
from index.file_format import MAGIC, IndexFile, Stamp, write_index
from index.genome import Reference
from index.pattern import DEFAULT_PATTERN, Pattern
from index.seeds import GenomeIndex
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int64s
from seedmap_runtime.memory import is_shortage
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.streams import STANDARD_INPUT, display_name

SUFFIX = ".smi"
# A FASTA with fewer bytes is quick to checksum, so its date is not trusted. A round figure, not fitted.
ALWAYS_COMPARED = 1 << 24
# An index of version 0.1.0 does not tell which contigs are circular. A FASTA of up to so many bytes is then
# read for that on every run, which takes under a second.
MAX_READ_FOR_TITLES = 1 << 26
_NO_DATE = -1
# Gives the reference with a panel, and the positions of the seeds on its stretches.
AddPanel = Callable[[Reference, Pattern], tuple[Reference, Int64s]]


def default_path(fasta: str | Path) -> Path:
    return Path(os.fspath(fasta) + SUFFIX)


def build_index(
    fasta: str | Path,
    path: str | Path | None = None,
    pattern: str = DEFAULT_PATTERN,
    threads: int = 1,
    progress: Progress = no_progress,
    add_panel: AddPanel | None = None,
) -> GenomeIndex:
    """Builds the index anew. An older one is replaced only when the new one is complete."""
    parsed, path = Pattern.parse(pattern), _index_path(fasta, path)
    with _building(fasta, path, progress) as is_locked:
        _build(fasta, path, parsed, threads, progress, is_locked, add_panel)
        return _load(IndexFile(path))


def open_index(
    fasta: str | Path, path: str | Path | None = None, threads: int = 1, progress: Progress = no_progress
) -> GenomeIndex:
    """Memory-maps the index, building it if it is missing. Jobs that start together share one build."""
    path = _index_path(fasta, path)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises in a folder that cannot be read)
        with _building(fasta, path, progress) as is_locked:
            if not path.exists():
                _build(fasta, path, Pattern.parse(DEFAULT_PATTERN), threads, progress, is_locked, None)
                return _load(IndexFile(path))
    file = IndexFile(path)
    return _checked(fasta, path, file.stamp, _load(file), progress)


def verify_index(
    fasta: str | Path, path: str | Path | None = None, progress: Progress = no_progress
) -> GenomeIndex:
    """Opens the index, checksums all its tables, and compares the FASTA whatever its date."""
    path = _index_path(fasta, path)
    file = IndexFile(path, thorough=True)
    with progress("Verifying the index"):
        index = _load(file)
    return _checked(fasta, path, file.stamp._replace(modified_ns=_NO_DATE), index, progress)


def _checked(
    fasta: str | Path, path: Path, stamp: Stamp, index: GenomeIndex, progress: Progress
) -> GenomeIndex:
    """The index, with the topology that the FASTA's titles now give. It is refused if it is stale."""
    # As with bwa, an index at the default path still works after its FASTA has been removed.
    if path == default_path(fasta) and not os.path.lexists(fasta):
        return index
    indexed = index.reference
    if (indexed.circular is not None or stamp.size > MAX_READ_FOR_TITLES) and _is_unchanged(fasta, stamp):
        return index
    with progress("Comparing the reference with its index") as advance:
        current = read_fasta(fasta, advance)
    if current.names != indexed.names or not np.array_equal(current.md5s, indexed.md5s):
        raise SeedmapError(
            f"{display_name(path)}: the index is stale, as {display_name(fasta)} now holds other contigs "
            "or bases; rebuild it with `seedmap index`"
        )
    return index._replace(reference=indexed._replace(circular=current.circular))


def _load(file: IndexFile) -> GenomeIndex:
    return GenomeIndex(file.reference(), file.seeds())


def _index_path(fasta: str | Path, path: str | Path | None) -> Path:
    chosen = default_path(fasta) if path is None else Path(path)
    if chosen == default_path(fasta) and not os.path.lexists(chosen) and _status(fasta) is None:
        raise SeedmapError(f"{display_name(fasta)} is a pipe, so its index needs a path: give --index")
    with contextlib.suppress(OSError):
        if not stat.S_ISREG(chosen.stat().st_mode):
            raise SeedmapError(f"{display_name(chosen)} is not a file, so it cannot be the index")
    return chosen


def _status(fasta: str | Path) -> tuple[int, int] | None:
    """The file's size and time of modification, or None for a pipe."""
    if fasta == STANDARD_INPUT:
        return None
    try:
        status = Path(fasta).stat()
    except OSError as error:
        is_bwa_prefix = os.path.exists(f"{fasta}.bwt")  # noqa: PTH110 (Path's can raise)
        hint = "; give the FASTA file, not the prefix of bwa's index" if is_bwa_prefix else ""
        raise SeedmapError(f"{display_name(fasta)}: cannot be opened: {error.strerror}{hint}") from error
    if stat.S_ISDIR(status.st_mode):
        raise SeedmapError(f"{display_name(fasta)} is a folder, and a reference must be FASTA")
    return (status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


def _checksum(fasta: str | Path) -> int:
    checksum, buffer = 0, memoryview(bytearray(1 << 18))
    try:
        with Path(fasta).open("rb", buffering=0) as file:
            while count := file.readinto(buffer):
                checksum = crc32(buffer[:count], checksum)
    except OSError as error:
        raise SeedmapError(f"{display_name(fasta)}: cannot be read: {error.strerror}") from error
    return checksum


def _is_unchanged(fasta: str | Path, stamp: Stamp) -> bool:
    """Whether the FASTA is the very file that was indexed, by its date or else by its checksum."""
    status = _status(fasta)
    if not status or status[0] != stamp.size:
        return False
    return (status[1] == stamp.modified_ns and stamp.size >= ALWAYS_COMPARED) or _checksum(
        fasta
    ) == stamp.checksum


def _build(
    fasta: str | Path,
    path: Path,
    pattern: Pattern,
    threads: int,
    progress: Progress,
    is_locked: bool,
    add_panel: AddPanel | None,
) -> None:
    with _replacing(path, is_locked) as file:
        status = _status(fasta)
        with progress("Reading the reference") as advance:
            reference = read_fasta(fasta, advance)
        stamp = Stamp(*status, _checksum(fasta)) if status else Stamp(-1, 0, 0)
        if _status(fasta) != status:
            raise SeedmapError(f"{display_name(fasta)} changed while it was being read")
        reference, further = add_panel(reference, pattern) if add_panel else (reference, None)
        with progress("Indexing") as advance:
            seeds = build_seeds(reference.genome, pattern, threads, advance, further)
        with progress("Writing the index") as advance:
            write_index(file, GenomeIndex(reference, seeds), stamp, advance)


@contextlib.contextmanager
def _building(fasta: str | Path, path: Path, progress: Progress) -> Iterator[bool]:
    """Waits until this job may write the index. Yields False if the file system has no locks."""
    _status(fasta)
    try:
        _refuse_to_overwrite(fasta, path)
        with _locked(path.with_name(f"{path.name}.lock"), progress) as is_locked:
            yield is_locked
    except OSError as error:
        if error.errno in (None, errno.EAGAIN) or is_shortage(error):  # not a failure to write
            raise
        raise SeedmapError(
            f"{display_name(path)}: cannot write the index: {error.strerror}; --index keeps it elsewhere"
        ) from error


def _refuse_to_overwrite(fasta: str | Path, path: Path) -> None:
    """Raises if `path` holds anything but an index, so that a mistyped command destroys no file."""
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            is_index = path.suffix == SUFFIX or file.read(len(MAGIC)) == MAGIC
        if not is_index or (fasta != STANDARD_INPUT and path.samefile(fasta)):
            raise SeedmapError(f"{display_name(path)} is not a seedmap index, so it is not overwritten")


@contextlib.contextmanager
def _locked(lock: Path, progress: Progress) -> Iterator[bool]:
    """Holds the lock file. Each holder deletes it, so a waiter that has locked a deleted one tries again."""
    while True:
        with _open_lock(lock) as file:
            is_locked = _take_lock(file, progress)
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(lock.stat(), os.fstat(file.fileno())):
                    held = os.dup(file.fileno())
                    break
    try:
        yield is_locked
    finally:
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(held)


def _open_lock(lock: Path) -> BinaryIO:
    """Opens it for writing, which NFS needs for a lock; or for reading, if it is another user's."""
    try:
        return lock.open("ab")
    except PermissionError:
        return open(lock, "rb", opener=lambda path, flags: os.open(path, flags | os.O_CREAT, 0o666))


def _take_lock(file: BinaryIO, progress: Progress) -> bool:
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            with progress("Waiting for another job to build the index"):
                fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:  # some network file systems have no locks; each job then builds its own
        return False
    return True


@contextlib.contextmanager
def _replacing(path: Path, is_locked: bool) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is whole and on the disk."""
    if is_locked:
        for leftover in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 12}.partial"):
            with contextlib.suppress(OSError):
                leftover.unlink()
    partial = path.with_name(f"{path.name}.{os.urandom(6).hex()}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
