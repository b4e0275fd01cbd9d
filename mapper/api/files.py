"""Mapping files of reads to a file of alignments."""

import contextlib
import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from index.errors import SeedmapError
from mapper.alignments import NONE, SUPPLEMENTARY, Alignments
from mapper.api.common import FilePath, Progress, log, no_progress, thread_count
from mapper.api.indexes import Index, locate, open_index
from mapper.api.job import Job
from mapper.api.options import FORMATS, Options
from mapper.formats.alt_list import alt_list_of
from mapper.formats.destination import STANDARD_OUTPUT, check_destination, open_destination
from mapper.formats.encoders import Encoder
from mapper.formats.inputs import ReadSource
from mapper.pipeline import map_chunks
from mapper.reads import Reads


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Counts of reads. A pair is two."""

    reads: int = 0
    mapped: int = 0
    paired: int = 0
    proper: int = 0
    split: int = 0

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(**dict(zip(vars(self), map(operator.add, vars(self).values(), vars(other).values()))))


def map_files(
    reference: FilePath | Index,
    reads: FilePath | Sequence[FilePath],
    output: FilePath | None,
    options: Options | None = None,
    *,
    index_path: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    command_line: str | None = None,
) -> Summary:
    """Maps one file of reads, or two of mates. An output of None or "-" is standard output.

    reference: a FASTA file, whose index is opened as by `open_index(reference, index_path)`, or an Index.
    command_line: for the header's @PG line.
    """
    options, threads = options or Options(), thread_count(threads)
    paths = [os.fspath(path) for path in ([reads] if isinstance(reads, str | os.PathLike) else reads)]
    target = None if output is None or output == "-" else Path(output)
    fasta, index_file = locate(reference, index_path)
    format, level = _format_of(target, options)
    check_destination(target, [fasta, index_file, alt_list_of(fasta), *map(Path, paths)])
    with ReadSource(
        paths,
        interleaved=options.interleaved,
        phred64=options.phred64,
        copy_comments=options.copy_comments,
        reference=fasta,
        warn=log.warning,
    ) as source:
        if not isinstance(reference, Index):
            reference = open_index(reference, index_path, threads=threads, progress=progress)
        job = Job(reference, options)
        encoder = job.encoder(format, level, source.read_groups, command_line)
        return _write(job, source, encoder, target, threads, progress)


def _format_of(output: Path | None, options: Options) -> tuple[str, int | None]:
    """The format, and its level of compression or None."""
    name = "" if output is None else output.name.lower()
    zipped = name.endswith(".gz")
    suffix = Path(name.removesuffix(".gz")).suffix[1:]
    if suffix == "cram":
        raise SeedmapError(f"cannot write {output}: the formats are {', '.join(FORMATS)}")
    if suffix in FORMATS and options.format not in (None, suffix):
        raise SeedmapError(f"the format is {options.format}, but the output is named {output}")
    format = options.format or (suffix if suffix in FORMATS else "sam")
    if format == "bam" and output is None and os.isatty(STANDARD_OUTPUT):
        raise SeedmapError("cannot write BAM to a terminal: name an output file, or use a pipe")
    return format, options.compression_level if zipped or format == "bam" else None


def _write(
    job: Job, source: ReadSource, encoder: Encoder, target: Path | None, threads: int, progress: Progress
) -> Summary:
    def finish(reads: Reads, alignments: Alignments) -> tuple[bytes, Summary]:
        return encoder.encode(reads, alignments), _count(reads, alignments)

    summary, shown = Summary(), 0.0
    with (
        contextlib.closing(map_chunks(job.engine, source, finish, threads)) as results,
        open_destination(target, encoder.cut_short()) as write,
        progress("Mapping") as advance,
    ):
        write(encoder.start())
        for data, counts in results:
            write(data)
            summary += counts
            share = source.share_read or 0.0
            advance(share - shown)
            shown = share
        write(encoder.end())
    return summary


def _count(reads: Reads, alignments: Alignments) -> Summary:
    count = len(reads.rows)
    primaries = alignments.primaries[:count]
    mapped = primaries[primaries != NONE]
    seconds = alignments.rows["next"][mapped]
    return Summary(
        reads=count,
        mapped=len(mapped),
        paired=int(np.count_nonzero(reads.rows["mate"])),
        proper=int(np.count_nonzero(alignments.proper[:count])),
        split=int(np.count_nonzero(alignments.rows["role"][seconds[seconds != NONE]] == SUPPLEMENTARY)),
    )
