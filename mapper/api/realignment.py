"""Realigning files of alignments."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from mapper.api.files import format_of
from mapper.api.indexes import Index, load_reference, locate, warn_of_names
from mapper.api.options import Options
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.headers import with_program
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.realignment import realigning
from mapper.postprocess.sorting.budget import memory_budget
from mapper.postprocess.writing import writing
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log
from seedmap_runtime.paths import FilePath, listed, target_of
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.threads import thread_count
from seedmap_runtime.version import VERSION


def realign_files(
    reference: FilePath | Index,
    inputs: FilePath | Sequence[FilePath],
    outputs: FilePath | Sequence[FilePath],
    *,
    known: FilePath | None = None,
    targets: FilePath | None = None,
    format: str | None = None,
    compression_level: int = 1,
    memory: int | str | None = None,
    temp_dir: FilePath | None = None,
    index_path: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    command_line: str | None = None,
) -> list[int]:
    """Writes a sorted, indexed file for each BAM, CRAM or SAM input. Returns how many reads moved in each.

    Several inputs, such as a tumour and its normal, are realigned to one set of haplotypes.
    known: a VCF file of indels to consider besides those that the reads suggest.
    targets: a BED file; only reads that touch one of its regions are realigned.
    memory: what sorting may hold, in bytes or as in "512M".
    """
    budget = memory_budget(memory)
    threads, sources = thread_count(threads), [Path(path) for path in listed(inputs)]
    options = Options(sort=True, format=format, compression_level=compression_level)
    output_files = [OutputFile(path, *format_of(path, options)) for path in map(target_of, listed(outputs))]
    if len(output_files) != len(sources) or not sources:
        raise SeedmapError(f"give one output for each input, not {len(output_files)} for {len(sources)}")
    known, targets = (None if path is None else Path(path) for path in (known, targets))
    fasta, index_file = locate(reference, index_path)
    _check_outputs(output_files, [fasta, index_file, *sources, *filter(None, [known, targets])])
    parent = output_files[0].folder if temp_dir is None else Path(temp_dir)
    loaded = load_reference(reference, index_path, progress)
    if not isinstance(reference, Index):
        warn_of_names(loaded)
    with (
        TempFolder(parent, fasta, loaded, threads, progress) as temp,
        contextlib.ExitStack() as delivered,  # outputs are renamed into place once all are written
        realigning(sources, budget, temp, known, targets, log.warning) as results,
    ):
        for output_file, result in zip(output_files, results):
            write = delivered.enter_context(writing(output_file, temp))
            write(with_program(result.store.header, VERSION, command_line), result.store)
    return [result.spill.count for result in results]


def _check_outputs(output_files: Sequence[OutputFile], inputs: Sequence[Path]) -> None:
    taken = set()
    for output_file in output_files:
        output_file.check(inputs)
        for path in (output_file.path or "-", *output_file.index_paths):
            if os.path.realpath(path) in taken:
                raise SeedmapError(f"cannot write {path} twice: each input needs an output of its own")
            taken.add(os.path.realpath(path))
