"""A chunk of mapped reads as the bytes of an output file. Workers encode, so the writer only writes."""

import threading
from collections.abc import Callable
from typing import Any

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

FIRST_BUFFER = 3 << 19  # bytes; it doubles until a chunk fits
# invalid in every format, so readers fail on it
CUT_SHORT = b"seedmap failed, and this output is incomplete\n"


class _Buffer:
    def __init__(self) -> None:
        self.bytes = np.empty(FIRST_BUFFER, np.uint8)

    def fill(self, write: Callable[..., int], *arguments: Any) -> int:
        """Calls `write(*arguments, out)` with enough room, and returns the size that it gives."""
        while (size := write(*arguments, self.bytes)) == NO_ROOM:
            self.bytes = np.empty(2 * len(self.bytes), np.uint8)
        return size

    def hand_over(self, size: int) -> memoryview:
        """Gives the memory away. A copy of it would be made under the GIL."""
        full, self.bytes = self.bytes, np.empty(len(self.bytes), np.uint8)
        return full.data[:size]


class _Workspace(threading.local):
    """One thread's buffers."""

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
        header = self.header.as_bam() if self._format == "bam" else self.header.text.encode()
        return header if self._level is None else bgzf.compress(header, self._level)

    def encode(self, reads: Reads, alignments: Alignments) -> bytes:
        return bytes(self.encode_view(reads, alignments))

    def encode_view(self, reads: Reads, alignments: Alignments) -> bytes | memoryview:
        """As `encode`, without a last copy. The caller may keep the view."""
        batch = MappedBatch(reads, with_eqx(alignments) if self._eqx else alignments, self._style)
        records, output = self._space.records, self._space.output
        if self._format == "paf":
            return self._finish(output, output.fill(format_paf, batch, self._lengths))
        size = records.fill(encode_records, batch)
        if self._format == "sam":
            return self._finish(output, output.fill(format_sam, records.bytes, size, self._style.contigs))
        if self._level == 1:
            return output.hand_over(output.fill(deflate_records, records.bytes, size, self._space.deflater))
        return self._finish(records, size)

    def end(self) -> bytes:
        return b"" if self._level is None else bgzf.END_MARKER

    def cut_short(self) -> bytes:
        """Bytes to end a stream with after a fault, so that its reader fails: half a block, or a bad line."""
        return CUT_SHORT if self._level is None else bgzf.BLOCK_START

    def _finish(self, buffer: _Buffer, size: int) -> bytes | memoryview:
        if self._level is None:
            return buffer.hand_over(size)
        return bgzf.compress(buffer.bytes.data[:size], self._level)
