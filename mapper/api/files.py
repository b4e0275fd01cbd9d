"""Mapping files of reads to a file of alignments."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mapper.api.indexes import Index, locate, open_index
from mapper.api.job import Job
from mapper.api.options import FORMATS, SORTED_FORMATS, Options
from mapper.data.alignments import Alignments
from mapper.data.reads import Reads
from mapper.io.alt_list import alt_list_of
from mapper.io.destination import STANDARD_OUTPUT, Write, check_destination, open_destination
from mapper.io.input.files import ReadSource
from mapper.io.output.counts import ReadCounter
from mapper.io.output.encoders import Encoder
from mapper.io.read_groups import NAMELESS, default_name, read_group_line
from mapper.mapping.pipeline import map_chunks
from mapper.mapping.short.batch import map_short_reads
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.sorting.budget import memory_budget
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit.background import compiling_in_background
from seedmap_runtime.log import log
from seedmap_runtime.paths import FilePath, listed, target_of
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.streams import display_name
from seedmap_runtime.threads import thread_count

if TYPE_CHECKING:
    from mapper.io.samtools.temp_folder import TempFolder


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Counts of reads. A pair counts as two."""

    reads: int = 0
    mapped: int = 0
    paired: int = 0
    proper: int = 0
    split: int = 0
    realigned: int = 0
    adapters: dict[str, int] = field(default_factory=dict, hash=False)  # by the adapter that they run into
    adapter_dimers: int = 0
    poly_g: int = 0

    def __add__(self, other: "Summary") -> "Summary":
        sums = {
            name: count + getattr(other, name) for name, count in vars(self).items() if name != "adapters"
        }
        return Summary(**sums, adapters=dict(Counter(self.adapters) + Counter(other.adapters)))


@compiling_in_background(map_short_reads)
def map_files(
    reference: FilePath | Index,
    reads: FilePath | Sequence[FilePath],
    output: FilePath | None,
    options: Options | None = None,
    *,
    report: FilePath | None = None,
    duplicate_metrics: FilePath | None = None,
    memory: int | str | None = None,
    index_path: FilePath | None = None,
    temp_dir: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    command_line: str | None = None,
) -> Summary:
    """Maps one file of reads, or two of mates. An output of None or "-" is standard output.

    reference: a FASTA file, whose index is opened as by `open_index(reference, index_path)`, or an Index.
    report: the path of an HTML report on the output, as `write_report` makes.
    duplicate_metrics: the path of a file of Picard's duplication metrics. It implies `mark_duplicates`.
    memory: what sorting and marking may hold, in bytes or as in "512M".
    temp_dir: for the temporary files of sorting and CRAM, which by default go beside the output.
    command_line: for the header's @PG line.
    """
    options, threads = options or Options(), thread_count(threads)
    if duplicate_metrics is not None:
        options = replace(options, mark_duplicates=True)
    budget = memory_budget(memory)
    paths = [os.fspath(path) for path in listed(reads)]
    target = target_of(output)
    fasta, index_file = locate(reference, index_path)
    format, level = format_of(target, options)
    options = options_for(format, options)
    scheme = [] if options.primers is None else [options.primers]
    inputs = [fasta, index_file, alt_list_of(fasta), *map(Path, [*scheme, *paths])]
    check_destination(target, inputs)
    output_file = OutputFile(target, format, level) if format == "cram" or _is_sorted(options) else None
    if output_file:
        output_file.check(inputs)
    if output_file and duplicate_metrics is not None:
        output_file.check_beside(target_of(duplicate_metrics), inputs)
        inputs = [Path(duplicate_metrics), *inputs]  # which the report must not replace
    page = None
    if report is not None:
        from mapper.api.map_report import MapReport

        page = MapReport(Path(report), target, output_file is not None, inputs)
    parent = OutputFile(target, format, level).folder if temp_dir is None else Path(temp_dir)

    @cache
    def index() -> Index:
        if isinstance(reference, Index):
            return reference
        return open_index(reference, index_path, threads=threads, progress=progress)

    @cache
    def temp() -> "TempFolder":
        from mapper.io.samtools.temp_folder import TempFolder

        return stack.enter_context(TempFolder(parent, fasta, index()._data.reference, threads, progress))

    with contextlib.ExitStack() as stack, _source(paths, options, threads, temp) as source:
        if source.cram_md5s:
            from mapper.io.samtools.reference import check_cram_md5s

            check_cram_md5s(source.cram_md5s, display_name(paths[0]), index()._data.reference)
        if not output_file:
            job = Job(index(), options)
            encoder = job.encoder(format, level, source.read_groups, command_line)
            on_chunk = page.chunk_counter(job.encoder("bam", None, source.read_groups)) if page else None
            summary = _write(job, source, encoder, _unsorted(target, encoder), threads, progress, on_chunk)
            if page:
                page.save_unsorted()
            return summary
        from mapper.api.sorted_output import sorted_output, steps_of

        if not (options.read_group or source.read_groups or _adds_read_group(options)):
            options = replace(options, read_group=_default_read_group(target, Path(paths[0])))
        job, steps = Job(index(), options), steps_of(options, budget, duplicate_metrics is not None)
        encoder = job.encoder("bam", None, source.read_groups, command_line)
        with sorted_output(encoder.header.binary(), output_file, steps, duplicate_metrics, temp()) as store:
            destination = contextlib.nullcontext(store.add)
            summary = _write(
                job, source, encoder, destination, threads, progress, prepare=store.prepare_bytes
            )
        if page:
            page.save_sorted(output_file, temp())
        return replace(summary, realigned=steps.realigned)


def _source(
    paths: Sequence[str], options: Options, threads: int, temp: Callable[[], "TempFolder"]
) -> ReadSource:
    def cram_reference() -> str:
        from mapper.io.samtools.cram_reference import for_reading

        return for_reading(temp())

    return ReadSource(
        paths,
        interleaved=options.interleaved,
        phred64=options.phred64,
        copy_comments=options.copy_comments,
        threads=threads,
        reference=cram_reference,
        warn=log.warning,
    )


def options_for(format: str | None, options: Options) -> Options:
    """Turns off, with a warning, the options that the format cannot represent."""
    if format == "cram" and options.eqx:
        log.warning("CRAM cannot hold = and X, so despite --eqx its CIGARs have M; MD tells the mismatches")
        return replace(options, eqx=False)
    return options


def _is_sorted(options: Options) -> bool:
    return options.sort or options.realign or options.mark_duplicates


def _adds_read_group(options: Options) -> bool:
    return any(line.startswith("@RG\t") for line in options.header_lines)


def _default_read_group(target: Path | None, reads: Path) -> str:
    """An @RG line named after the output or the reads. Sorted output always gets one, as GATK needs it."""
    if (name := default_name(target, reads)) is None:
        log.warning(
            f"no file names the sample, so its read group has SM:{NAMELESS}; "
            "give -R, or a variant caller takes all such files for one sample"
        )
    return read_group_line(name or NAMELESS)


def format_of(output: Path | None, options: Options) -> tuple[str, int | None]:
    """The format, and its level of compression or None."""
    name = "" if output is None else output.name.lower()
    zipped = name.endswith(".gz")
    suffix = Path(name.removesuffix(".gz")).suffix[1:]
    if suffix in FORMATS and options.format not in (None, suffix):
        raise SeedmapError(f"the format is {options.format}, but the output is named {output}")
    format = options.format or (suffix if suffix in FORMATS else "sam")
    if format in ("bam", "cram") and output is None and os.isatty(STANDARD_OUTPUT):
        raise SeedmapError(f"cannot write {format.upper()} to a terminal: name an output file, or use a pipe")
    if format not in SORTED_FORMATS and _is_sorted(options):
        raise SeedmapError(f"{format.upper()} cannot be sorted, realigned or marked for duplicates")
    if format == "cram" and zipped:
        raise SeedmapError(f"cannot write {output}: CRAM is compressed already, and takes no .gz")
    return format, options.compression_level if zipped or format == "bam" else None


@contextlib.contextmanager
def _unsorted(target: Path | None, encoder: Encoder) -> Iterator[Write]:
    with open_destination(target, encoder.cut_short()) as write:
        write(encoder.start())
        yield write
        write(encoder.end())


def _write(
    job: Job,
    source: ReadSource,
    encoder: Encoder,
    destination: contextlib.AbstractContextManager[Callable[[Any], None]],
    threads: int,
    progress: Progress,
    on_chunk: Callable[[Reads, Alignments], None] | None = None,
    prepare: Callable[[Any], Any] = lambda data: data,
) -> Summary:
    """`prepare` turns a chunk's bytes into what the destination takes, in the thread that mapped it."""

    def finish(reads: Reads, alignments: Alignments) -> object:
        job.clip_primers(reads, alignments)
        if on_chunk:
            on_chunk(reads, alignments)
        counter.add(reads, alignments)
        return prepare(encoder.encode_view(reads, alignments))

    # The small kernels are compiled first, while a child process may still be at work on the mapping kernel.
    encoder.load_kernels()
    job.engine.load_small_kernels()
    counter, shown = ReadCounter(), 0.0
    with (
        contextlib.closing(map_chunks(job.engine, source, finish, threads)) as results,
        destination as write,
        progress("Mapping") as advance,
    ):
        for data in results:
            write(data)
            share = source.share_read or 0.0
            advance(share - shown)
            shown = share
    return Summary(**counter.totals())
