"""Reads a reference from FASTA.

text --split_titles--> upper-case bases --pack_bases--> packed bases and ambiguous runs
                                        --a second thread--> each contig's MD5

Why the parser of reads is not used: it holds a whole record in memory, and loses the characters of which the
MD5 is taken (X, U, . and -). On a contig of 16 Mb its peak memory grew by 81 MB, and this one's by 7 MB.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NoReturn

import numpy as np

from index.bases import WORD_BASES
from index.contig_names import contig_name_fault
from index.genome import MAX_BASES, PADDING, Ambiguous, AmbiguousRuns, Genome, Reference
from index.pattern import MIXER
from index.text import (
    FASTA_MARK,
    NEWLINE,
    SPACE,
    UPPER_CASE,
    A,
    C,
    G,
    T,
    Window,
    base_table,
    describe_bad_base,
    detect_format,
    first_nonblank,
    is_blank,
    may_be_cut_mark,
    quoted,
    starts_comment,
    title_end,
)
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64, Int64s, Row, Table, inline, kernel
from seedmap_runtime.jit.scalars import read_int64, shift_down, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits, store, where
from seedmap_runtime.streams import Stream
from seedmap_runtime.threads import OrderedPool

MAX_CONTIG_LENGTH = (1 << 31) - 1  # BAM's limit
MAX_TITLE_LENGTH = 1 << 20  # also the size of the window; a round figure

_REFERENCE_BASES = base_table(unknown="X.-")
# As assemblers and GenBank submissions say it.
_CIRCULAR = re.compile(rb"(?i)[\s\[;,](?:circular\s*=\s*(?:true|yes|y)|topology\s*=\s*circular)\b")
_LOWER_A, _LOWER_Z = b"az"
_PACKED_CODES = np.array([{1: 0, 2: 1, 4: 2, 8: 3}.get(base, -1) for base in range(16)])  # -1: ambiguous


class Title(Row):
    start: Int64  # in the window, of the text after the mark
    end: Int64
    bases_before: Int64


class Split(Bundle):
    """One window's text, separated into titles and bases."""

    bases: Bytes  # upper-case characters, of all its contigs end to end
    titles: Annotated[Table, Title]
    base_count: Counter
    title_count: Counter

    @classmethod
    def empty(cls) -> "Split":
        size = MAX_TITLE_LENGTH + 2 * VECTOR_BYTES
        return cls(np.empty(size, np.uint8), Title.empty(size // 2), 0, 0)


def read_fasta(path: str | Path, advance: Callable[[float], object] = lambda share: None) -> Reference:
    """`advance` is called with each further fraction of the file that is read."""
    with Stream(path) as stream, OrderedPool[None](1) as hashing:
        kind = detect_format(stream)
        if kind in ("FASTQ", "BAM", "CRAM", "SAM"):
            question = "are the reference and the reads swapped?"
            raise SeedmapError(f"{stream.name} is {kind}, not FASTA: {question}")
        if kind != "FASTA":
            raise SeedmapError(f"{stream.name} is {kind}, and a reference must be FASTA")
        return _Reader(stream, hashing).read(advance)


def read_text(path: Path) -> Iterator[tuple[int, bytes]]:
    """Yields (contig number, a piece of its upper-case text), for a file that `read_fasta` accepts."""
    window, split, inside_line, contig = Window.of_size(MAX_TITLE_LENGTH), Split.empty(), False, -1
    with Stream(path) as stream:
        detect_format(stream)
        while not window.is_last:
            window.refill(stream)
            inside_line = split_titles(window, inside_line, split)
            if window.at == 0:
                raise SeedmapError(f"{stream.name} has changed since it was indexed")
            edges = [0, *split.titles["bases_before"][: split.title_count].tolist(), split.base_count]
            for number, (start, end) in enumerate(pairwise(edges), contig):
                if start < end:
                    yield number, split.bases[start:end].tobytes()
            contig += split.title_count


class _Digests:
    """The MD5 of each contig, from the bases of one window after another."""

    def __init__(self) -> None:
        self._finished = bytearray()
        self._open = hashlib.md5(usedforsecurity=False)

    def add(self, bases: memoryview, contig_starts: list[int]) -> None:
        done = 0
        for start in contig_starts:
            self._open.update(bases[done:start])
            self._finished += self._open.digest()
            self._open, done = hashlib.md5(usedforsecurity=False), start
        self._open.update(bases[done:])

    def result(self) -> Bytes:
        """(contigs * 16,) The first digest is dropped: it is of the empty text before the first contig."""
        return np.frombuffer(self._finished + self._open.digest(), np.uint8)[self._open.digest_size :]


class _Reader:
    def __init__(self, stream: Stream, hashing: OrderedPool[None]) -> None:
        self.stream, self.hashing, self.digests = stream, hashing, _Digests()
        self.starts: dict[bytes, int] = {}  # by name
        self.circular = bytearray()  # by contig
        self.end = PADDING
        self.packed = np.zeros(0, np.int64)
        self.runs: list[AmbiguousRuns] = []
        self.new_runs = Ambiguous.empty(MAX_TITLE_LENGTH + 1)

    def read(self, advance: Callable[[float], object]) -> Reference:
        window, split, other = Window.of_size(MAX_TITLE_LENGTH), Split.empty(), Split.empty()
        inside_line, reported = False, 0.0
        while not window.is_last:
            window.refill(self.stream)
            inside_line = split_titles(window, inside_line, split)
            if window.at == 0:
                self._refuse(f"the title after it is longer than {MAX_TITLE_LENGTH:,} characters")
            self._take(window, split)
            self._wait_for_hashing()  # of `other`, which the next window overwrites
            contig_starts = split.titles["bases_before"][: split.title_count].tolist()
            bases = split.bases.data[: split.base_count]
            self.hashing.submit(self.digests.add, bases, contig_starts)
            split, other = other, split
            share = self.stream.share_read or 0.0
            advance(share - reported)
            reported = share
        self._check_length(self.end, is_whole=True)
        self._wait_for_hashing()
        names, circular = [name.decode() for name in self.starts], np.frombuffer(self.circular, np.uint8)
        return Reference(names, self.digests.result(), self._genome(), circular=circular)

    def _wait_for_hashing(self) -> None:
        list(self.hashing.remaining())

    def _take(self, window: Window, split: Split) -> None:
        if self.end + split.base_count - PADDING > MAX_BASES:
            raise SeedmapError(f"{self.stream.name}: a reference can hold at most {MAX_BASES:,} bases")
        good = self._pack(split.bases, split.base_count)
        text = window.data.data
        for start, end, bases_before in split.titles[: split.title_count].tolist():
            if bases_before > good:
                break
            self._start_contig(bytes(text[start:end]), self.end + bases_before)
        if good < split.base_count:
            place = self.end + good - next(reversed(self.starts.values())) + 1
            self._refuse(f"at base {place:,}, {describe_bad_base(split.bases[good])}")
        self.end += split.base_count
        self._check_length(self.end, is_whole=False)

    def _pack(self, bases: Bytes, count: int) -> int:
        """Packs `count` characters. Gives the index of the first that is not a base, or `count`."""
        if (needed := packed_words(self.end + count)) > len(self.packed):
            self.packed.resize(needed + needed // 16, refcheck=False)  # cheap: realloc remaps pages
        packing = Packing(self.packed, self.end, self.new_runs, 0)
        good = pack_bases(bases, count, packing)
        self.runs.append(self.new_runs[: packing.run_count].copy())
        return good

    def _start_contig(self, title: bytes, position: int) -> None:
        self._check_length(position, is_whole=True)
        name = title.split(None, 1)[0] if title.strip() else b""
        if name in self.starts:
            self._refuse(f"contig {list(self.starts).index(name) + 1:,} has the same name", name)
        if fault := contig_name_fault(name):
            self._refuse(fault, name)
        self.starts[name] = position
        self.circular.append(bool(_CIRCULAR.search(title)))

    def _check_length(self, end: int, is_whole: bool) -> None:
        if self.starts:
            length = end - next(reversed(self.starts.values()))
            if length > MAX_CONTIG_LENGTH:
                self._refuse(f"BAM cannot hold a contig of more than {MAX_CONTIG_LENGTH:,} bases")
            if is_whole and not length:
                self._refuse("it has no bases")

    def _refuse(self, cause: str, new_name: bytes | None = None) -> NoReturn:
        """Raises an error about the new contig `new_name`, or else about the latest one."""
        self.stream.check_rest()
        if new_name is None and not self.starts:
            raise SeedmapError(f"{self.stream.name}: a title is longer than {MAX_TITLE_LENGTH:,} characters")
        name = next(reversed(self.starts)) if new_name is None else new_name
        number = len(self.starts) + (new_name is not None)
        raise SeedmapError(f"{self.stream.name}: contig {number:,} ({quoted(name)}): {cause}")

    def _genome(self) -> Genome:
        self.packed.resize(packed_words(self.end), refcheck=False)
        runs = np.concatenate(self.runs)
        if len(runs):  # join the runs that a window's end cut in two
            apart = (runs["start"][1:] != runs["end"][:-1]) | (runs["base"][1:] != runs["base"][:-1])
            ends = runs["end"][np.append(apart, True)]
            runs = runs[np.append(True, apart)]
            runs["end"] = ends
        return Genome.of(self.packed, np.array([*self.starts.values(), self.end], np.int64), runs)


def packed_words(end: int) -> int:
    """The size of `Genome.packed` for positions up to `end`."""
    return (end + PADDING) // WORD_BASES + 2


@kernel
def split_titles(window: Window, inside_line: bool, split: Split) -> bool:
    """Parses up to the window's end, or to the start of an incomplete title.

    `inside_line` says that the window starts within a line of bases. Gives the same for the next window.
    """
    text, at, count = window.data, window.at, 0
    split.title_count = 0
    while at < window.end:
        if not inside_line:
            start = first_nonblank(text, at)
            if may_be_cut_mark(window, start):
                break
            if text[start] == FASTA_MARK or starts_comment(text[start]):
                end = title_end(text, start)
                if end == window.end:
                    break
                if text[start] == FASTA_MARK:
                    title = split.titles[split.title_count]
                    title.start, title.end, title.bases_before = start + 1, end, count
                    split.title_count += 1
                at = end + 1
                continue
            at = start
        at, count = _copy_line(text, at, split.bases, count)
        inside_line = at == window.end
        at = min(at + 1, window.end)
    window.at, split.base_count = at, count
    return inside_line


@inline
def _copy_line(text: Bytes, at: int, bases: Bytes, count: int) -> tuple[int, int]:
    """Copies in upper case, without blanks. Gives where the newline is, and the new count."""
    while True:
        characters = load(text, at)
        is_lower = (characters >= _LOWER_A) & (characters <= _LOWER_Z)
        store(bases, count, where(is_lower, characters & UPPER_CASE, characters))
        run = trailing_zeros(mask_bits(characters <= SPACE))
        at, count = at + run, count + run
        if run < VECTOR_BYTES:
            if text[at] == NEWLINE:
                return at, count
            count += int(not is_blank(text[at]))  # a control character stays, to be refused
            at += 1


class Packing(Bundle):
    packed: Int64s  # zero from `start` on
    start: int
    runs: AmbiguousRuns
    run_count: Counter


@kernel
def pack_bases(bases: Bytes, count: int, into: Packing) -> int:
    """Packs `count` upper-case characters. Gives the index of the first that is not a base, or `count`."""
    at = 0
    while at < count:
        characters = load(bases, at)
        plain = mask_bits((characters == A) | (characters == C) | (characters == G) | (characters == T))
        if plain == -1 and at + VECTOR_BYTES <= count:
            put_word(into.packed, into.start + at, _pack_word(bases, at))
            put_word(into.packed, into.start + at + WORD_BASES, _pack_word(bases, at + WORD_BASES))
        else:
            for place in range(at, min(at + VECTOR_BYTES, count)):
                if not _REFERENCE_BASES[bases[place]]:
                    return place
                _put_base(into, into.start + place, _REFERENCE_BASES[bases[place]])
        at += VECTOR_BYTES
    return count


@inline
def _pack_word(bases: Bytes, at: int) -> int:
    word = 0
    for part in range(4):
        eight = read_int64(bases, at + 8 * part)
        eight = (eight >> 1 ^ eight >> 2) & 0x0303030303030303  # these bits of ASCII order A, C, G, T
        eight = (eight | eight >> 6) & 0x000F000F000F000F
        eight = (eight | eight >> 12) & 0x000000FF000000FF
        word |= ((eight | eight >> 24) & 0xFFFF) << 16 * part
    return word


@inline
def put_word(packed: Int64s, position: int, word: int) -> None:
    """Writes up to 32 bases, where all from `position` on are still zero."""
    shift = 2 * position & 63
    packed[position >> 5] |= word << shift
    packed[(position >> 5) + 1] = shift_down(shift_down(word, 1), 63 - shift)


@inline
def _put_base(into: Packing, position: int, base: int) -> None:
    code = _PACKED_CODES[base]
    if code < 0:
        # As in bwa, N is packed as a pseudo-random base, so that a run of it matches no read, such as poly-A.
        noise = position * MIXER
        code = shift_down((noise ^ shift_down(noise, 29)) * MIXER, 62)
        last = into.runs[max(into.run_count - 1, 0)]
        if into.run_count == 0 or last.end != position or last.base != base:
            last = into.runs[into.run_count]
            last.start, last.base = position, base
            into.run_count += 1
        last.end = position + 1
    into.packed[position >> 5] |= code << (2 * position & 63)
