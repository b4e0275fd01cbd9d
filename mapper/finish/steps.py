"""Sorts, realigns and marks duplicates, in that order.

Each step is a context that yields a function, to be given the plain bytes of a BAM file.
"""

import contextlib
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from index.streams import display_name
from mapper.finish.delivery import Target, delivering
from mapper.finish.headers import merge_headers
from mapper.finish.product import Product
from mapper.finish.reference import check_contigs
from mapper.finish.workshop import Workshop
from mapper.formats import bgzf
from mapper.formats.bam_file import BamFile
from mapper.formats.destination import Write
from mapper.formats.header import BamHeader

DUPLICATE_WINDOW = 1000  # markdup must hold a read for longer than any duplicate's clip


@dataclass
class Steps:
    """What is done besides sorting, and afterward, what came of it."""

    realign: bool = False
    mark_duplicates: bool = False
    realigned: int = 0  # reads


@contextlib.contextmanager
def finishing(header: BamHeader, product: Product, steps: Steps, workshop: Workshop) -> Iterator[Write]:
    """Yields a function that takes the bytes of BAM records, in any order. They end up in the product."""
    with delivering(product, workshop) as target, contextlib.ExitStack() as stack:
        last_step = _marking(header, target, workshop) if steps.mark_duplicates else writing(target, workshop)
        if steps.realign:
            write = stack.enter_context(_realigning(last_step, steps, workshop))
            write = stack.enter_context(sorting(write, workshop))
        elif steps.mark_duplicates:
            write = stack.enter_context(sorting(stack.enter_context(last_step), workshop))
        else:
            write = stack.enter_context(sorting(target, workshop))
        write(header.encode())
        yield write


def finish_lanes(lanes: Sequence[Path], product: Product, steps: Steps, workshop: Workshop) -> None:
    """Makes one file of several BAM files of one sample. Marking duplicates needs their MC and ms tags."""
    headers = {}
    for path in lanes:
        with BamFile(path, display_name(path)) as file:
            check_contigs(file.header, file.name, workshop.reference)
            headers[file.name] = file.header
    with finishing(merge_headers(headers), product, steps, workshop) as write:
        for path in lanes:
            _write_records(path, write)


def _write_records(path: Path, write: Write) -> None:
    with BamFile(path, display_name(path)) as file:
        for records in file.batches():
            write(records.data.data[: records.starts[-1]])


@contextlib.contextmanager
def sorting(result: Target | Write, workshop: Workshop) -> Iterator[Write]:
    """Into a file, or into the next step."""
    command = ["sort", "--no-PG", *workshop.sort_options()]
    if isinstance(result, Target):
        child = workshop.feeding(result.doing, *command, *result.options, "-o", result.name, "-")
    else:
        child = workshop.feeding(f"sort in {workshop.folder.parent}", *command, "-u", "-", drain=result)
    with contextlib.ExitStack() as waiting, child as write:
        yield write
        waiting.enter_context(workshop.progress("Sorting"))


def writing(target: Target, workshop: Workshop) -> contextlib.AbstractContextManager[Write]:
    """For records that are sorted already."""
    options = ["--no-PG", f"-@{workshop.samtools_threads}", "-h", *target.options, "-o", target.name]
    return workshop.feeding(target.doing, "view", *options, "-")


@contextlib.contextmanager
def storing(path: Path, workshop: Workshop) -> Iterator[Write]:
    """Into a temporary BAM file. ISA-L takes a quarter of the time that samtools would."""
    pending: deque[Future[bytes]] = deque()

    def write(data: bytes | memoryview) -> None:
        pending.append(pool.submit(bgzf.compress, bytes(data), 1))
        if len(pending) > 2 * workshop.threads:
            file.write(pending.popleft().result())

    with path.open("wb") as file, ThreadPoolExecutor(workshop.threads) as pool:
        yield write
        file.writelines([*(future.result() for future in pending), bgzf.END_MARKER])


@contextlib.contextmanager
def _realigning(
    next_step: contextlib.AbstractContextManager[Write], steps: Steps, workshop: Workshop
) -> Iterator[Write]:
    from mapper.realign.files import realigning

    unrealigned = workshop.new_file()
    with storing(unrealigned, workshop) as write:
        yield write
    with next_step as write, realigning([unrealigned], workshop) as (realigned,):
        write(realigned.header.encode())
        realigned.write_records(write)
        steps.realigned = realigned.count
        unrealigned.unlink()


@contextlib.contextmanager
def _marking(header: BamHeader, target: Target, workshop: Workshop) -> Iterator[Write]:
    """samtools knows read groups, but not libraries, so each library is marked in a file of its own."""
    libraries = defaultdict(list)
    for fields in header.fields("@RG"):
        libraries[fields.get("LB") or None].append(fields["ID"])
    if len(libraries) <= 1:
        with workshop.feeding(target.doing, *_markdup("-", target, workshop)) as write:
            yield write
        return
    rest = workshop.new_file()
    with storing(rest, workshop) as write:
        yield write
    marked = []
    with workshop.progress("Marking duplicates"):
        for library in [*filter(None, libraries), None]:  # what is left at the end has no library
            part, rest = (rest, rest) if library is None else _split_off(libraries[library], rest, workshop)
            marked.append(workshop.new_file())
            result = Target.temporary(marked[-1], workshop)
            workshop.run(result.doing, *_markdup(part.name, result, workshop))
            part.unlink()
    with sorting(target, workshop) as write:
        write(header.encode())
        for path in marked:
            _write_records(path, write)


def _split_off(groups: Sequence[str], path: Path, workshop: Workshop) -> tuple[Path, Path]:
    """Replaces a file by two: the records of those read groups, and the rest."""
    chosen, rest = workshop.new_file(), workshop.new_file()
    part = Target.temporary(chosen, workshop)
    options = [f"--read-group={group}" for group in groups]  # -R would split the names of its file at spaces
    options += ["-e", "exists([RG])", *part.options, "-o", part.name, "-U", rest.name]
    workshop.run(part.doing, "view", "--no-PG", f"-@{workshop.samtools_threads}", *options, path.name)
    path.unlink()
    return chosen, rest


def _markdup(source: str, target: Target, workshop: Workshop) -> list[str]:
    """-S marks a duplicate's supplementary records too, and -c clears older marks."""
    options = ["-S", "-c", "-l", str(DUPLICATE_WINDOW), "-T", workshop.new_file("").name, *target.options]
    return ["markdup", "--no-PG", f"-@{workshop.samtools_threads}", *options, source, target.name]
