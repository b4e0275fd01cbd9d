"""Building and opening a reference's index."""

import contextlib
import os
from functools import cached_property
from pathlib import Path

from index import storage
from index.bases import WORD_BASES
from index.contig_names import doubt_about_names
from index.errors import SeedmapError
from index.fasta import read_fasta
from index.genome import Reference
from index.pattern import DEFAULT_PATTERN, MIN_WEIGHT
from index.progress import Progress, no_progress
from index.seeds import GenomeIndex
from mapper.api.common import FilePath, log, thread_count


class Index:
    """An open index, as `build_index` and `open_index` return it. Threads can share one."""

    def __init__(self, reference: Path, path: Path, data: GenomeIndex) -> None:
        self.reference, self.path, self._data = reference, path, data

    @property
    def pattern(self) -> str:
        return str(self._data.seeds.pattern)

    @cached_property
    def contigs(self) -> dict[str, int]:
        """Lengths by name, in the reference's order."""
        return dict(zip(self._data.reference.names, self._data.reference.lengths.tolist()))

    def __repr__(self) -> str:
        return f"<Index {str(self.path)!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        # Another process, whatever its folder, maps the same file rather than receive a copy of it.
        return reopen_index, (self.reference.absolute(), self.path.absolute())


def locate(reference: FilePath | Index, path: FilePath | None) -> tuple[Path, Path]:
    """The FASTA file, and its index file."""
    if isinstance(reference, Index):
        return reference.reference, reference.path
    return Path(reference), storage.default_path(Path(reference)) if path is None else Path(path)


def load_reference(reference: FilePath | Index, path: FilePath | None, progress: Progress) -> Reference:
    """For work that needs no seeds. An index is quicker to open than the FASTA, but none is built."""
    if isinstance(reference, Index):
        return reference._data.reference
    if os.path.isfile(locate(reference, path)[1]):  # noqa: PTH113 (Path's can raise)
        with contextlib.suppress(SeedmapError):
            return storage.open_index(os.fspath(reference), locate(reference, path)[1], 1, progress).reference
    with progress("Reading the reference") as advance:
        return read_fasta(os.fspath(reference), advance)


def build_index(
    reference: FilePath,
    path: FilePath | None = None,
    *,
    k: int | None = None,
    pattern: str | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Index:
    """Indexes a FASTA file, replacing any older index. Seeds are k-mers, or follow a pattern of 1s and 0s."""
    if k is not None:
        if pattern is not None:
            raise SeedmapError("give k or a pattern, not both")
        if not MIN_WEIGHT <= k <= WORD_BASES:
            raise SeedmapError(f"k must lie between {MIN_WEIGHT} and {WORD_BASES}, not {k}")
        pattern = "1" * k
    fasta, file = locate(reference, path)
    pattern = DEFAULT_PATTERN if pattern is None else pattern
    data = storage.build_index(os.fspath(reference), file, pattern, thread_count(threads), progress)
    return _announced(Index(fasta, file, data))


def open_index(
    reference: FilePath,
    path: FilePath | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Index:
    """Opens a FASTA file's index. A missing one is built, and one that no longer matches is refused."""
    fasta, file = locate(reference, path)
    data = storage.open_index(os.fspath(reference), file, thread_count(threads), progress)
    return _announced(Index(fasta, file, data))


def reopen_index(fasta: Path, file: Path) -> Index:
    """As `open_index`, for an index whose warnings have been given."""
    return Index(fasta, file, storage.open_index(fasta, file, thread_count(None)))


def verify_index(
    reference: FilePath, path: FilePath | None = None, *, progress: Progress = no_progress
) -> Index:
    """Opens an index that exists, after reading all of it and of its FASTA file for damage and changes."""
    fasta, file = locate(reference, path)
    return _announced(Index(fasta, file, storage.verify_index(os.fspath(reference), file, progress)))


def warn_of_names(reference: Reference) -> None:
    if doubt := doubt_about_names(reference.names):
        log.warning(doubt)


def _announced(index: Index) -> Index:
    warn_of_names(index._data.reference)
    return index
