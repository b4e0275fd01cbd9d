"""Reports on files of alignments."""

import contextlib
import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from index.errors import SeedmapError
from index.progress import Progress, no_progress
from index.streams import Stream
from mapper.api.common import FilePath, listed, thread_count
from mapper.api.indexes import Index, load_reference, locate
from mapper.finish.cram_reference import for_reading
from mapper.finish.workshop import Workshop
from mapper.report.figures import Figures
from mapper.report.output import check_report, names_of, save_report
from mapper.report.survey import survey_file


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
            Stream(path).close()  # to name the fault now, and not after the files before it
    workshop = None
    if reference is not None:
        parent, fasta = page.parent if temp_dir is None else Path(temp_dir), locate(reference, index_path)[0]
        workshop = Workshop(parent, fasta, load_reference(reference, index_path, progress), 1, progress)
    with workshop or contextlib.nullcontext():
        return save_report(page, dict(zip(names, survey_files(paths, workshop, threads, progress))))


def survey_files(
    paths: Sequence[Path], workshop: Workshop | None, threads: int, progress: Progress
) -> list[Figures]:
    """A thread for each file. The workshop, if there is one, brings the reference."""
    reference = workshop.reference if workshop else None
    lock, is_over = threading.Lock(), threading.Event()
    streams: set[Stream] = set()

    def fasta() -> str:
        assert workshop
        with lock:
            return for_reading(workshop)

    def survey(path: Path) -> Figures:
        with Stream(str(path)) as stream:
            streams.add(stream)
            if is_over.is_set():
                stream.interrupt()
            return survey_file(
                stream, reference, fasta if workshop else None, lambda share: advance(share / len(paths))
            )

    with progress("Counting") as advance, ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(survey, path) for path in paths]
            for future in as_completed(futures):
                future.result()
            return [future.result() for future in futures]
        finally:
            is_over.set()
            for stream in list(streams):
                stream.interrupt()
