"""A thread for each file of reads, which decompresses and parses it into blocks."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import NoReturn

from index.text import Window, detect_format, quoted
from mapper.data.reads import SLACK
from mapper.io.bam import layout as record_layout
from mapper.io.input import faults
from mapper.io.input.bam import BamParsing, BamTags, ReadsHeader, parse_bam, read_header
from mapper.io.input.batches import BLOCK_READS, Batch
from mapper.io.input.fastq import parse_text
from mapper.io.input.tags import COMMENT_GROWTH, COMMENT_OVERHEAD
from seedmap_runtime.errors import SeedmapError, describe
from seedmap_runtime.streams import Stream, StreamError

# Round figures, not fitted.
WINDOW_SIZE = 3 << 20  # bytes parsed at a time; it grows for a longer record
BLOCKS_AHEAD = 2  # parsed blocks that may wait for the caller
# One program may write both mates' pipes. If one mate is far longer, many of its blocks are filled before
# the other's first. With too short a queue, the writer and the reader would then wait for each other.
BLOCKS_AHEAD_OF_PIPE = 32


CramReference = Callable[[], str]  # gives the path of an indexed FASTA file
Item = Batch | ReadsHeader | Future[str] | None  # a future asks for the CRAM reference


class _Stopped(Exception):
    """Ends the thread when its blocks are no longer wanted."""


class Feed:
    """One file of reads. Call `header`, then `next_block` until it gives None, then `close`."""

    def __init__(
        self,
        path: str | Path,
        parsing: faults.Parsing,
        reference: CramReference | None,
        has_mate_file: bool,
        helpers: int,
    ) -> None:
        """`helpers` is how many more threads may decompress the file."""
        # Kernels are loaded in the caller's thread, where Ctrl-C can end a compilation.
        parse_text.load()
        self._bam_is_loaded = threading.Event()
        self.stream = Stream(path)
        self.name = self.stream.name
        self._parsing, self._reference, self._fasta = parsing, reference, Future[str]()
        self._source = self.stream  # what is parsed: the file, or the BAM that is made of it
        self._bam: BamParsing | None = None
        self._parsed = 0
        self._ready: queue.SimpleQueue[Item | BaseException] = queue.SimpleQueue()
        self._spare: deque[Batch] = deque()
        may_share_writer = has_mate_file and self.stream.is_pipe
        self.stream.helpers = 0 if may_share_writer else helpers  # they would hold back bytes that have come
        self._room: queue.SimpleQueue[None] = queue.SimpleQueue()  # a semaphore that runs no Python
        for _ in range(BLOCKS_AHEAD_OF_PIPE if may_share_writer else BLOCKS_AHEAD):
            self._room.put(None)
        self._is_stopped = False
        self._thread = threading.Thread(target=self._run, name="seedmap-input", daemon=True)
        self._thread.start()

    def header(self) -> ReadsHeader | None:
        """The header of a BAM, CRAM or SAM file, or None for FASTQ and FASTA. Call it once, first."""
        header = self._receive()
        if header is self._fasta and self._reference:  # prepared here, where Ctrl-C can stop it
            self._fasta.set_result(self._reference())
            header = self._receive()
        assert header is None or isinstance(header, ReadsHeader)
        if header:
            parse_bam.load()
            self._bam_is_loaded.set()
        return header

    @property
    def uses_reference(self) -> bool:
        """Whether the reads are CRAM that is decoded with the reference. Valid after `header`."""
        return self._fasta.done()

    def next_block(self, spent: Batch | None = None) -> Batch | None:
        """A block of at least one read, or None at the end. The memory of a `spent` block is reused."""
        if spent and len(spent.rows):
            self._spare.append(spent)
        block = self._receive()
        assert block is None or isinstance(block, Batch)
        self._room.put(None)
        return block

    def close(self) -> None:
        self._is_stopped = True
        self.stream.interrupt()
        self._source.interrupt()
        self._room.put(None)
        self._bam_is_loaded.set()
        self._fasta.cancel()
        self._thread.join()
        self.stream.close()

    def _receive(self) -> Item:
        item = self._ready.get()
        if isinstance(item, BaseException):
            self._ready.put(item)
            raise item
        return item

    def _run(self) -> None:
        try:
            self._read()
            self._ready.put(None)
        except _Stopped:
            self._ready.put(SeedmapError(f"{self.name}: reading was stopped"))
        except StreamError as error:
            place = f" after record {self._records():,}" if self._records() else ""
            self._ready.put(SeedmapError(f"{self.name}{place}: {error.cause}"))
        except BaseException as error:
            self._ready.put(error)

    def _read(self) -> None:
        kind = detect_format(self.stream)
        if kind in ("CRAM", "SAM"):
            self._read_converted(kind)
        elif kind == "BAM":
            self._read_bam()
        elif kind in ("FASTQ", "FASTA", "empty"):
            self._ready.put(None)
            self._parsing = self._parsing.replace(is_fasta=kind == "FASTA")
            self._read_records(lambda window, block: parse_text(window, self._parsing, block))
        else:
            raise SeedmapError(f"{self.name} is {kind}, and reads must be FASTQ, FASTA, BAM, CRAM or SAM")

    def _read_converted(self, kind: str) -> None:
        from mapper.io.samtools.decoding import Conversion, lists_contigs

        fasta = None
        if kind == "CRAM" and self._reference and lists_contigs(self.stream.head()):
            self._ready.put(self._fasta)
            fasta = self._fasta.result()
        try:
            conversion = Conversion(self.stream, kind, fasta)
        except OSError as error:  # no temporary folder, or no more processes
            raise SeedmapError(f"{self.name}: cannot start to decode {kind}: {describe(error)}") from error
        with contextlib.closing(conversion):
            self._source = conversion.output
            try:
                self._stop_if_asked()
                self._read_bam()
            except SeedmapError:
                self._stop_if_asked()
                if conversion.output.is_spent:
                    conversion.check()
                raise
            conversion.check()

    def _read_bam(self) -> None:
        header = read_header(self._source)
        self._ready.put(header)
        self._bam_is_loaded.wait()
        self._stop_if_asked()
        self._bam = parsing = BamParsing(self._parsing, BamTags.of(header), 0)
        self._read_records(lambda window, block: parse_bam(window, parsing, block))

    def _read_records(self, parse: Callable[[Window, Batch], int]) -> None:
        window, status = Window.of_size(WINDOW_SIZE), faults.INCOMPLETE
        while not (window.is_last and window.at == window.end):
            if status == faults.INCOMPLETE or window.at == window.end:
                kept = window.end - window.at
                if kept >= faults.MAX_RECORD_SIZE:
                    self._refuse(window, faults.LONG_RECORD)
                window = window.resized(max(WINDOW_SIZE, 1 << kept.bit_length()))
                try:
                    window.refill(self._source, is_text=not self._bam)
                except StreamError:
                    self._count_records(window, parse)
                    raise
            block = self._empty_block(window.size)
            status = parse(window, block)
            self._parsed += block.count
            if block.count:
                self._room.get()
                self._stop_if_asked()
                self._ready.put(block)
            if status != faults.PARSED and (status != faults.INCOMPLETE or window.is_last):
                self._refuse(window, status)

    def _count_records(self, window: Window, parse: Callable[[Window, Batch], int]) -> None:
        """Counts the good records before a read error, for its message."""
        block, status = self._empty_block(window.size), faults.PARSED
        while status == faults.PARSED and window.at < window.end:
            block.clear()
            status = parse(window, block)
            self._parsed += block.count

    def _stop_if_asked(self) -> None:
        if self._is_stopped:
            raise _Stopped

    def _empty_block(self, size: int) -> Batch:
        """A block with room for any window of that size. Only the pages that are used take memory."""
        while self._spare:
            block = self._spare.pop()
            if len(block.bases) == size + SLACK:
                block.clear()
                return block
        tags = COMMENT_GROWTH * size + COMMENT_OVERHEAD * BLOCK_READS if self._parsing.copy_comments else 0
        names = min(size, BLOCK_READS * faults.MAX_NAME_LENGTH)
        return Batch.with_room(BLOCK_READS, size, names, size if self._bam else tags)

    def _records(self) -> int:
        return self._parsed + (self._bam.skipped if self._bam else 0)

    def _refuse(self, window: Window, fault: int) -> NoReturn:
        """Raises an error about the record at `window.at`."""
        start = window.unparsed[: 2 * faults.MAX_NAME_LENGTH].tobytes()
        self._source.check_rest()
        words = [start[record_layout.NAME :].partition(b"\0")[0]] if self._bam else start.split()
        name = words[0] if self._bam or fault == faults.NO_MARK else b"".join(words[:1])[1:]
        label = f" ({quoted(name)})" if name else ""
        cause = faults.describe(fault, self._parsing.culprit, self._parsing.phred64)
        raise SeedmapError(f"{self.name}: record {self._records() + 1:,}{label}: {cause}")
