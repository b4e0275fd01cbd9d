"""Writes a store's records in sorted order. Threads compress and index batches, so the writer only writes."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mapper.io.bam import bgzf
from mapper.io.bam.indexes import BamIndex, Entries
from mapper.io.bam.keyed import Keyed
from mapper.io.destination import Write, open_destination
from mapper.io.header import BamHeader
from mapper.io.kernel_text import NO_ROOM, Names
from mapper.io.output.encoders import CUT_SHORT
from mapper.io.output.sam import format_sam
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.cram_tags import with_rewritten_tags
from mapper.postprocess.delivery import CramTarget, bam_destination, cram_target, needs_csi
from mapper.postprocess.headers import sorted_header
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.store import RecordStore

Writer = Callable[[BamHeader, RecordStore], None]
Advance = Callable[[float], object]


@contextlib.contextmanager
def writing(output_file: OutputFile, temp: TempFolder) -> Iterator[Writer]:
    """Yields a function to call once. Its file and index appear if the block ends without a fault."""
    path, format, level = output_file

    def writer(header: BamHeader, store: RecordStore) -> None:
        store.finish()
        with temp.progress("Writing") as advance:
            write_format(sorted_header(header), store, advance)

    write_format: Callable[[BamHeader, RecordStore, Advance], None]
    with contextlib.ExitStack() as stack:
        if format == "cram":
            write_format = partial(_write_cram, stack.enter_context(cram_target(output_file, temp)), temp)
        elif format == "bam":
            assert level is not None
            write, index_file = stack.enter_context(bam_destination(output_file, temp))
            write_format = partial(_write_bam, write, index_file, needs_csi(temp.reference), level)
        else:
            write = stack.enter_context(
                open_destination(path, CUT_SHORT if level is None else bgzf.BLOCK_START)
            )
            write_format = partial(_write_sam, write, level)
        yield writer


def _write_bam(
    write: Write,
    index_file: Path | None,
    is_csi: bool,
    level: int,
    header: BamHeader,
    store: RecordStore,
    advance: Advance,
) -> None:
    index = BamIndex(len(header.contigs), is_csi)

    def encode(batch: Keyed) -> tuple[bytes, Entries | None]:
        blocks = bgzf.compress(batch.content, level)
        return blocks, index.entries_of(batch.records, bgzf.block_starts(blocks)) if index_file else None

    write(start := bgzf.compress(header.encode(), level))
    offset = len(start)
    with contextlib.closing(store.map(encode, advance)) as results:
        for data, entries in results:
            write(data)
            if entries:
                index.add(entries, offset)
            offset += len(data)
    write(bgzf.END_MARKER)
    if index_file:
        index_file.write_bytes(index.encode())


def _write_sam(
    write: Write, level: int | None, header: BamHeader, store: RecordStore, advance: Advance
) -> None:
    contigs = Names.of([name for name, _ in header.contigs])

    def compress(text: bytes | memoryview) -> bytes | memoryview:
        return text if level is None else bgzf.compress(text, level)

    def encode(batch: Keyed) -> bytes | memoryview:
        records, size = batch.data[batch.starts[0] :], len(batch.content)
        out = np.empty(2 * size, np.uint8)
        while (length := format_sam(records, size, contigs, out)) == NO_ROOM:
            out = np.empty(2 * len(out), np.uint8)
        return compress(out.data[:length])

    write(compress("".join(f"{line}\n" for line in header.lines).encode(errors="surrogateescape")))
    with contextlib.closing(store.map(encode, advance)) as results:
        for data in results:
            write(data)
    write(b"" if level is None else bgzf.END_MARKER)


def _write_cram(
    target: CramTarget, temp: TempFolder, header: BamHeader, store: RecordStore, advance: Advance
) -> None:
    """samtools encodes it. Only other mappers' records may have = and X in their tags."""
    options = ["--no-PG", f"-@{temp.samtools_threads}", "-h", *target.options, "-o", target.name]
    with (
        temp.feeding(target.doing, "view", *options, "-") as write,
        contextlib.closing(
            store.map((lambda batch: batch.content) if store.is_grouped else with_rewritten_tags, advance)
        ) as results,
    ):
        write(header.encode())
        for data in results:
            write(data)
