"""A chunk of mapped reads as the bytes of an output file. Workers encode, so the writer only writes."""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from mapper.data.alignments import Alignments
from mapper.data.reads import Reads
from mapper.io.bam import bgzf
from mapper.io.bam.deflate import Deflater, deflate_records
from mapper.io.header import Header
from mapper.io.kernel_text import NO_ROOM
from mapper.io.output.bam import encode_records
from mapper.io.output.batch import MappedBatch, Style
from mapper.io.output.eqx import with_eqx
from mapper.io.output.paf import format_paf
from mapper.io.output.sam import format_sam
from seedmap_runtime.jit import Bytes

FIRST_BUFFER = 3 << 20
# invalid in every format, so readers fail on it
CUT_SHORT = b"seedmap failed, and this output is incomplete\n"


class _Buffer:
    def __init__(self) -> None:
        self.bytes = np.empty(FIRST_BUFFER, np.uint8)

    def fill(self, write: Callable[[Bytes], int]) -> memoryview:
        while (size := write(self.bytes)) == NO_ROOM:
            self.bytes = np.empty(2 * len(self.bytes), np.uint8)
        return self.bytes.data[:size]


class _Workspace(threading.local):
    """One thread's buffers. They are reused for each chunk, as new memory costs a page fault every 4 kB."""

    def __init__(self) -> None:
        self.records, self.output, self.deflater = _Buffer(), _Buffer(), Deflater.new()


class Encoder:
    """A file is `start()`, then `encode()` of each chunk, then `end()`. Thread-safe.

    format: "bam", "sam" or "paf".
    level: of BGZF compression, or None for none.
    """

    def __init__(self, header: Header, style: Style, format: str, level: int | None, eqx: bool) -> None:
        self.header, self._style, self._format, self._level, self._eqx = header, style, format, level, eqx
        self._lengths = np.array([contig.length for contig in header.contigs], np.int64)
        self._space = _Workspace()

    def load_kernels(self) -> None:
        """Loads now what `encode` would load on its first call."""
        (format_paf if self._format == "paf" else encode_records).load()
        if self._format == "sam":
            format_sam.load()
        elif self._format == "bam" and self._level == 1:
            deflate_records.load()

    def start(self) -> bytes:
        if self._format == "paf":
            return b""
        return self._compress(self.header.as_bam() if self._format == "bam" else self.header.text.encode())

    def encode(self, reads: Reads, alignments: Alignments) -> bytes:
        batch = MappedBatch(reads, with_eqx(alignments) if self._eqx else alignments, self._style)
        output = self._space.output
        if self._format == "paf":
            return self._compress(output.fill(partial(format_paf, batch, self._lengths)))
        records = self._space.records.fill(partial(encode_records, batch))
        source = self._space.records.bytes, len(records)
        if self._format == "sam":
            return self._compress(output.fill(partial(format_sam, *source, self._style.contigs)))
        if self._level == 1:
            checksums = np.array(bgzf.checksums(records), np.int64)
            return bytes(output.fill(partial(deflate_records, *source, checksums, self._space.deflater)))
        return self._compress(records)

    def end(self) -> bytes:
        return b"" if self._level is None else bgzf.END_MARKER

    def cut_short(self) -> bytes:
        """Bytes to end a stream with after a fault, so that its reader fails: half a block, or a bad line."""
        return CUT_SHORT if self._level is None else bgzf.BLOCK_START

    def _compress(self, data: bytes | memoryview) -> bytes:
        return bytes(data) if self._level is None else bgzf.compress(data, self._level)
