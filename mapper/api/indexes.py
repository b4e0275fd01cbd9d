"""Building and opening a reference's index."""

import contextlib
import os
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path

from index import storage
from index.bases import WORD_BASES
from index.contig_names import doubt_about_names
from index.fasta import read_fasta
from index.genome import Reference
from index.pattern import DEFAULT_PATTERN, MIN_WEIGHT
from index.seeds import GenomeIndex
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log
from seedmap_runtime.paths import FilePath, listed
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.streams import Stream
from seedmap_runtime.threads import thread_count


class Index:
    """An open index, as `build_index` and `open_index` return it. Threads can share one."""

    def __init__(self, reference: Path, path: Path, data: GenomeIndex) -> None:
        self.reference, self.path, self._data = reference, path, data

    @property
    def pattern(self) -> str:
        return str(self._data.seeds.pattern)

    @property
    def panel(self) -> str | None:
        """A line that describes its known variants, if it has any."""
        return self._data.reference.panel.description.tobytes().decode(errors="replace") or None

    @cached_property
    def contigs(self) -> dict[str, int]:
        """Lengths by name, in the reference's order."""
        return dict(zip(self._data.reference.names, self._data.reference.lengths.tolist()))

    def __repr__(self) -> str:
        return f"<Index {str(self.path)!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        # Pickled as absolute paths, so that another process memory-maps the same file and gets no copy.
        return reopen_index, (self.reference.absolute(), self.path.absolute())


def locate(reference: FilePath | Index, path: FilePath | None) -> tuple[Path, Path]:
    """The paths of the FASTA file and of its index."""
    if isinstance(reference, Index):
        return reference.reference, reference.path
    return Path(reference), storage.default_path(Path(reference)) if path is None else Path(path)


def load_reference(reference: FilePath | Index, path: FilePath | None, progress: Progress) -> Reference:
    """The bases without seeds: from the index if a valid one exists, as that is quicker, else from FASTA."""
    if isinstance(reference, Index):
        return reference._data.reference
    if os.path.isfile(locate(reference, path)[1]):  # noqa: PTH113 (Path.is_file can raise)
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
    variants: FilePath | Sequence[FilePath] = (),
    min_frequency: float = 0.0,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Index:
    """Indexes a FASTA file, replacing any older index. Seeds are k-mers, or follow a pattern of 1s and 0s.

    variants: VCF or BCF files of a panel, to whose haplotypes reads are then mapped too.
    min_frequency: the panel's rarer alleles are left out.
    """
    if k is not None:
        if pattern is not None:
            raise SeedmapError("give k or a pattern, not both")
        if not MIN_WEIGHT <= k <= WORD_BASES:
            raise SeedmapError(f"k must lie between {MIN_WEIGHT} and {WORD_BASES}, not {k}")
        pattern = "1" * k
    fasta, file = locate(reference, path)
    pattern = DEFAULT_PATTERN if pattern is None else pattern
    threads = thread_count(threads)
    add_panel = _panel_adder([Path(name) for name in listed(variants)], min_frequency, threads, progress)
    data = storage.build_index(os.fspath(reference), file, pattern, threads, progress, add_panel)
    return _with_name_warning(Index(fasta, file, data))


def _panel_adder(
    paths: list[Path], min_frequency: float, threads: int, progress: Progress
) -> storage.AddPanel | None:
    if not 0 <= min_frequency <= 1:
        raise SeedmapError(f"min_frequency must lie between 0 and 1, not {min_frequency}")
    if not paths:
        if min_frequency:
            raise SeedmapError("min_frequency applies to a panel, but no variants are given")
        return None
    from mapper.panel.build import add_panel

    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
            Stream(path).close()  # raises now, and not once the reference has been read
    return partial(
        add_panel,
        paths=paths,
        min_frequency=min_frequency,
        threads=threads,
        progress=progress,
        warn=log.warning,
    )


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
    return _with_name_warning(Index(fasta, file, data))


def reopen_index(fasta: Path, file: Path) -> Index:
    """As `open_index`, but does not repeat the warning about contig names."""
    return Index(fasta, file, storage.open_index(fasta, file, thread_count(None)))


def verify_index(
    reference: FilePath, path: FilePath | None = None, *, progress: Progress = no_progress
) -> Index:
    """Opens an existing index, after checking all of it for damage and all of its FASTA file for changes."""
    fasta, file = locate(reference, path)
    return _with_name_warning(Index(fasta, file, storage.verify_index(os.fspath(reference), file, progress)))


def warn_of_names(reference: Reference) -> None:
    if doubt := doubt_about_names(reference.names):
        log.warning(doubt)


def _with_name_warning(index: Index) -> Index:
    warn_of_names(index._data.reference)
    return index
