"""Reports on files of alignments."""

import contextlib
import os
import threading
from collections.abc import Sequence
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

from mapper.api.indexes import Index, load_reference, locate
from mapper.io.samtools.cram_reference import for_reading
from mapper.io.samtools.temp_folder import TempFolder
from mapper.report.collector import collect_from_file
from mapper.report.figures import Figures
from mapper.report.output import check_report, names_of, save_report
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import FilePath, listed
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.streams import Stream
from seedmap_runtime.threads import OrderedPool, thread_count


def write_report(
    alignments: FilePath | Sequence[FilePath],
    output: FilePath,
    *,
    reference: FilePath | Index | None = None,
    temp_dir: FilePath | None = None,
    index_path: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> dict[str, dict[str, Any]]:
    """Writes a page on BAM, CRAM or SAM files, and NAME_mqc.json beside it. Returns the figures by file.

    reference: needed for CRAM, and for the mismatches of records that have no MD tag.
    """
    threads, page = thread_count(threads), Path(output)
    paths = list(map(Path, listed(alignments)))
    if not paths:
        raise SeedmapError("a report needs a file of alignments")
    names = names_of(paths)
    check_report(page, [*paths, *(() if reference is None else locate(reference, index_path))])
    for path in paths:
        if str(path) != "-" and not os.access(path, os.R_OK):
            Stream(path).close()  # raises the usual message, before any file is read
    temp = None
    if reference is not None:
        parent, fasta = page.parent if temp_dir is None else Path(temp_dir), locate(reference, index_path)[0]
        temp = TempFolder(parent, fasta, load_reference(reference, index_path, progress), 1, progress)
    with temp or contextlib.nullcontext():
        return save_report(page, dict(zip(names, collect_figures(paths, temp, threads, progress))))


def collect_figures(
    paths: Sequence[Path], temp: TempFolder | None, threads: int, progress: Progress
) -> list[Figures]:
    """Reads `threads` files at once, and stops them all after a fault. `temp` supplies the reference."""
    reference = temp.reference if temp else None
    lock, is_stopping = threading.Lock(), threading.Event()
    streams: set[Stream] = set()

    def fasta() -> str:
        assert temp
        with lock:
            return for_reading(temp)

    def collect(path: Path) -> Figures:
        with Stream(str(path)) as stream:
            streams.add(stream)
            if is_stopping.is_set():
                stream.interrupt()
            return collect_from_file(
                stream, reference, fasta if temp else None, lambda share: advance(share / len(paths))
            )

    with progress("Counting") as advance, OrderedPool[Figures](threads) as pool:
        try:
            for future in as_completed([pool.submit(collect, path) for path in paths]):
                future.result()  # raises any file's fault at once, not after the files before it
            return list(pool.remaining())
        finally:
            is_stopping.set()
            for stream in list(streams):
                stream.interrupt()
