"""A thread for each file of reads, which unpacks and parses it into blocks."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import NoReturn

from index.errors import SeedmapError, describe
from index.streams import Stream, StreamError
from index.text import Window, detect_format, quoted
from mapper.formats import faults, record_layout
from mapper.formats.bam_input import BamParsing, BamTags, ReadsHeader, parse_bam, read_header
from mapper.formats.batches import BLOCK_READS, Batch
from mapper.formats.fastq import parse_text
from mapper.formats.input_tags import COMMENT_GROWTH, COMMENT_OVERHEAD
from mapper.reads import SLACK

WINDOW_SIZE = 1 << 20
BLOCKS_AHEAD = 4
# One program may write both mates' pipes. It must not stall on long mates while short ones are awaited.
BLOCKS_AHEAD_OF_PIPE = 32


CramReference = Callable[[], str]  # gives the path of an indexed FASTA file
Item = Batch | ReadsHeader | Future[str] | None  # a future asks for the CRAM reference


class _Stopped(Exception):
    """Ends the thread when its blocks are no longer wanted."""


class Feed:
    def __init__(
        self, path: str | Path, parsing: faults.Parsing, reference: CramReference | None, has_twin: bool
    ) -> None:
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
        self._room = threading.Semaphore(
            BLOCKS_AHEAD_OF_PIPE if has_twin and self.stream.is_pipe else BLOCKS_AHEAD
        )
        self._is_stopped = False
        self._thread = threading.Thread(target=self._run, name="seedmap-input", daemon=True)
        self._thread.start()

    def header(self) -> ReadsHeader | None:
        """Call this once, first. None for text."""
        header = self._receive()
        if header is self._fasta and self._reference:  # made in this thread, where Ctrl-C can end that
            self._fasta.set_result(self._reference())
            header = self._receive()
        assert header is None or isinstance(header, ReadsHeader)
        if header:
            parse_bam.load()
            self._bam_is_loaded.set()
        return header

    @property
    def uses_reference(self) -> bool:
        """Known once the header is."""
        return self._fasta.done()

    def next_block(self, spent: Batch | None = None) -> Batch | None:
        """At least one read, or None at the end. A `spent` block is used again."""
        if spent and len(spent.rows):
            self._spare.append(spent)
        block = self._receive()
        assert block is None or isinstance(block, Batch)
        self._room.release()
        return block

    def close(self) -> None:
        self._is_stopped = True
        self.stream.interrupt()
        self._source.interrupt()
        self._room.release()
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
        from mapper.formats.cram import Conversion, lists_contigs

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
        window, verdict = Window.of_size(WINDOW_SIZE), faults.INCOMPLETE
        while not (window.is_last and window.at == window.end):
            if verdict == faults.INCOMPLETE or window.at == window.end:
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
            verdict = parse(window, block)
            self._parsed += block.count
            if block.count:
                self._room.acquire()
                self._stop_if_asked()
                self._ready.put(block)
            if verdict != faults.PARSED and (verdict != faults.INCOMPLETE or window.is_last):
                self._refuse(window, verdict)

    def _count_records(self, window: Window, parse: Callable[[Window, Batch], int]) -> None:
        block, verdict = self._empty_block(window.size), faults.PARSED
        while verdict == faults.PARSED and window.at < window.end:
            block.clear()
            verdict = parse(window, block)
            self._parsed += block.count

    def _stop_if_asked(self) -> None:
        if self._is_stopped:
            raise _Stopped

    def _empty_block(self, size: int) -> Batch:
        """With room for whatever a window of that size holds. Only the part that is used takes memory."""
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
        """Blames the record that the window starts with."""
        start = window.unparsed[: 2 * faults.MAX_NAME_LENGTH].tobytes()
        self._source.check_rest()
        words = [start[record_layout.NAME :].partition(b"\0")[0]] if self._bam else start.split()
        name = words[0] if self._bam or fault == faults.NO_MARK else b"".join(words[:1])[1:]
        label = f" ({quoted(name)})" if name else ""
        cause = faults.describe(fault, self._parsing.culprit, self._parsing.phred64)
        raise SeedmapError(f"{self.name}: record {self._records() + 1:,}{label}: {cause}")
