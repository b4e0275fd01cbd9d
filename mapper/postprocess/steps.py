"""Sorts, realigns and marks duplicates, in that order.

Each step is a context manager that yields a function, which takes the uncompressed bytes of a BAM file.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mapper.io.bam import bgzf
from mapper.io.bam.reader import BamFile
from mapper.io.destination import Write
from mapper.io.header import BamHeader
from mapper.io.samtools.reference import check_contigs
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.delivery import Target, delivering
from mapper.postprocess.headers import merge_headers
from mapper.postprocess.output_file import OutputFile
from seedmap_runtime.streams import display_name
from seedmap_runtime.threads import OrderedPool

DUPLICATE_WINDOW = 1000  # markdup's -l: it must exceed the longest clip of any duplicate


@dataclass
class Steps:
    """The steps that are wanted besides sorting. `realigned` is filled in when they have run."""

    realign: bool = False
    mark_duplicates: bool = False
    realigned: int = 0  # reads that moved


@contextlib.contextmanager
def postprocessing(
    header: BamHeader, output_file: OutputFile, steps: Steps, temp: TempFolder
) -> Iterator[Write]:
    """Yields a function that takes the bytes of BAM records, in any order, and writes the output file."""
    with delivering(output_file, temp) as target, contextlib.ExitStack() as stack:
        last_step = _marking(header, target, temp) if steps.mark_duplicates else writing(target, temp)
        if steps.realign:
            write = stack.enter_context(_realigning(last_step, steps, temp))
            write = stack.enter_context(sorting(write, temp))
        elif steps.mark_duplicates:
            write = stack.enter_context(sorting(stack.enter_context(last_step), temp))
        else:
            write = stack.enter_context(sorting(target, temp))
        write(header.encode())
        yield write


def postprocess_lanes(lanes: Sequence[Path], output_file: OutputFile, steps: Steps, temp: TempFolder) -> None:
    """Makes one file of several BAM files of one sample. Marking duplicates needs their MC and ms tags."""
    headers = {}
    for path in lanes:
        with BamFile(path, display_name(path)) as file:
            check_contigs(file.header, file.name, temp.reference)
            headers[file.name] = file.header
    with postprocessing(merge_headers(headers), output_file, steps, temp) as write:
        for path in lanes:
            _write_records(path, write)


def _write_records(path: Path, write: Write) -> None:
    with BamFile(path, display_name(path)) as file:
        for records in file.batches():
            write(records.data.data[: records.starts[-1]])


@contextlib.contextmanager
def sorting(result: Target | Write, temp: TempFolder) -> Iterator[Write]:
    """Sorts into a file, or into the next step."""
    command = ["sort", "--no-PG", *temp.sort_options()]
    if isinstance(result, Target):
        child = temp.feeding(result.doing, *command, *result.options, "-o", result.name, "-")
    else:
        child = temp.feeding(f"sort in {temp.folder.parent}", *command, "-u", "-", drain=result)
    with contextlib.ExitStack() as waiting, child as write:
        yield write
        waiting.enter_context(temp.progress("Sorting"))


def writing(target: Target, temp: TempFolder) -> contextlib.AbstractContextManager[Write]:
    """Writes records that are already sorted."""
    options = ["--no-PG", f"-@{temp.samtools_threads}", "-h", *target.options, "-o", target.name]
    return temp.feeding(target.doing, "view", *options, "-")


@contextlib.contextmanager
def storing(path: Path, temp: TempFolder) -> Iterator[Write]:
    """Writes a temporary BAM file. ISA-L compresses it in a quarter of the time that samtools would take."""

    def write(data: bytes | memoryview) -> None:
        pool.submit(bgzf.compress, bytes(data), 1)
        file.writelines(pool.ready())

    with path.open("wb") as file, OrderedPool[bytes](temp.threads) as pool:
        yield write
        file.writelines([*pool.remaining(), bgzf.END_MARKER])


@contextlib.contextmanager
def _realigning(
    next_step: contextlib.AbstractContextManager[Write], steps: Steps, temp: TempFolder
) -> Iterator[Write]:
    from mapper.postprocess.realignment import realigning

    unrealigned = temp.new_file()
    with storing(unrealigned, temp) as write:
        yield write
    with next_step as write, realigning([unrealigned], temp) as (realigned,):
        write(realigned.header.encode())
        realigned.write_records(write)
        steps.realigned = realigned.count
        unrealigned.unlink()


@contextlib.contextmanager
def _marking(header: BamHeader, target: Target, temp: TempFolder) -> Iterator[Write]:
    """Marks duplicates. samtools knows read groups but not libraries, so each library is marked apart."""
    libraries = defaultdict(list)
    for fields in header.fields("@RG"):
        libraries[fields.get("LB") or None].append(fields["ID"])
    if len(libraries) <= 1:
        with temp.feeding(target.doing, *_markdup("-", target, temp)) as write:
            yield write
        return
    rest = temp.new_file()
    with storing(rest, temp) as write:
        yield write
    marked = []
    with temp.progress("Marking duplicates"):
        for library in [*filter(None, libraries), None]:  # what is left at the end has no library
            part, rest = (rest, rest) if library is None else _split_off(libraries[library], rest, temp)
            marked.append(temp.new_file())
            result = Target.temporary(marked[-1], temp)
            temp.run(result.doing, *_markdup(part.name, result, temp))
            part.unlink()
    with sorting(target, temp) as write:
        write(header.encode())
        for path in marked:
            _write_records(path, write)


def _split_off(groups: Sequence[str], path: Path, temp: TempFolder) -> tuple[Path, Path]:
    """Replaces a file by two: the records of those read groups, and the rest."""
    chosen, rest = temp.new_file(), temp.new_file()
    part = Target.temporary(chosen, temp)
    options = [f"--read-group={group}" for group in groups]  # -R would split IDs at spaces
    options += ["-e", "exists([RG])", *part.options, "-o", part.name, "-U", rest.name]
    temp.run(part.doing, "view", "--no-PG", f"-@{temp.samtools_threads}", *options, path.name)
    path.unlink()
    return chosen, rest


def _markdup(source: str, target: Target, temp: TempFolder) -> list[str]:
    """-S marks a duplicate's supplementary records too, and -c clears older marks."""
    options = ["-S", "-c", "-l", str(DUPLICATE_WINDOW), "-T", temp.new_file("").name, *target.options]
    return ["markdup", "--no-PG", f"-@{temp.samtools_threads}", *options, source, target.name]
