"""What the parsers of FASTA and FASTQ share: format detection, the syntax of lines, and a window on the text.

A *title* is a record's first line, after its > or @. There are three parsers. Each has a job that the
others do badly, and its docstring gives the figures:

    index/fasta.py                references: contigs of any length, packed as they are read
    mapper/io/input/fastq.py      reads: many short records, in FASTQ or FASTA
    mapper/pairwise/records.py    `seedmap align`: a few records of any letters, in plain Python
"""

import codecs
import re

import numpy as np

from index.bases import ALPHABET, BASE_N
from seedmap_runtime.jit import Bundle, Bytes, Counter, inline
from seedmap_runtime.jit.scalars import read_int32, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits
from seedmap_runtime.streams import Stream, StreamError

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
FASTA_MARK, FASTQ_MARK = b">@"
COMMENT_MARKS = b";#!"  # each starts a comment line in FASTA
UPPER_CASE = 0xDF  # `character & UPPER_CASE` is an ASCII letter's upper case
A, C, G, T, N = b"ACGTN"
_BYTE_ORDER_MARK, _MARK_SIZE = int.from_bytes(codecs.BOM_UTF8, "little"), len(codecs.BOM_UTF8)
_SEMICOLON, _HASH, _BANG = COMMENT_MARKS
_WINDOW_SLACK = 2 * VECTOR_BYTES  # room for a last newline, the sentinel, and a vector read from there

_BLANKS_AND_COMMENTS = re.compile(rb"(?:\xef\xbb\xbf|\s|[;#].*\n)*+")
_PROSE_BEFORE_FASTA = re.compile(rb"(?:[^@>\s]+ [ -~]*\s*\n)++(?=>)")
# A FASTQ title can look like a line of SAM's header, but bases follow it.
_SAM_HEADER = rb"@((HD|SQ|RG|PG)\t[A-Z]{2}:|CO\t).*\n(?![A-Za-z.]*\r?\n)"
_SAM_RECORD = rb"[!-?A-~]+\t\d+\t\S+\t\d+\t\d+\t"
_SIGNATURES = {
    "BAM": re.compile(rb"BAM\x01"),
    "CRAM": re.compile(rb"CRAM[\x01-\x04]"),
    "SAM": re.compile(_SAM_HEADER + b"|" + _SAM_RECORD),
    "a tar archive": re.compile(rb"(?s).{257}ustar(\x00|  \x00)"),
    "a zip archive": re.compile(rb"PK\x03\x04"),
    "an SRA archive": re.compile(rb"NCBI\.sra"),
    "a seedmap index": re.compile(rb"\x89SMI"),
}


def base_table(unknown: str) -> Bytes:
    """(256,) the 4-bit base of each character, or 0 if it is none. The `unknown` characters stand for N."""
    table = np.zeros(256, np.uint8)
    bases = {character: base for base, character in enumerate(ALPHABET) if base}
    for character, base in (bases | {"U": bases["T"]} | dict.fromkeys(unknown, BASE_N)).items():
        table[[ord(character), ord(character.lower())]] = base
    return table


def detect_format(stream: Stream) -> str:
    """Gives "FASTA", "FASTQ", "BAM", "CRAM", "SAM", "empty", or a phrase that completes "the file is ...".

    Whatever precedes the first record of a text is consumed.
    """
    head = stream.head()
    start = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    for name, signature in _SIGNATURES.items():
        if signature.match(head, start):
            stream.read(start)
            return name
    for preamble in (_BLANKS_AND_COMMENTS, _PROSE_BEFORE_FASTA):
        if match := preamble.match(head, start):
            start = match.end()
    stream.read(start)
    if start == len(head) and not stream.read(1):
        return "empty"
    if kind := {b">": "FASTA", b"@": "FASTQ"}.get(head[start : start + 1]):
        return kind
    stream.check_rest()
    return "of an unknown format"


def quoted(text: bytes, limit: int = 80) -> str:
    """Text from a file, quoted, escaped and shortened for a one-line message."""
    return repr(text[:limit])[1:] + ("..." if len(text) > limit else "")


def describe_bad_base(character: int) -> str:
    cause = f"{quoted(bytes([character]))} is not a base"
    if character == FASTA_MARK:
        return f"{cause}; were files joined without a newline between them?"
    if character == RETURN:
        return f"{cause}; were files with different line ends joined?"
    return f"{cause}; this looks like protein, not DNA" if character in b"EFIJLOPQZefijlopqz*" else cause


class Window(Bundle):
    """A buffer over a stream. `data[end]` is a sentinel newline: a line that ends there is incomplete."""

    data: Bytes
    at: Counter  # the first byte that is not yet parsed
    end: Counter
    is_last: Counter  # whether the stream ends here too

    @classmethod
    def of_size(cls, size: int) -> "Window":
        return cls(np.zeros(size + _WINDOW_SLACK, np.uint8), 0, 0, False)

    @property
    def size(self) -> int:
        return len(self.data) - _WINDOW_SLACK

    @property
    def unparsed(self) -> Bytes:
        return self.data[self.at : self.end]

    def resized(self, size: int) -> "Window":
        if size == self.size:
            return self
        other = Window.of_size(size)
        other.end = self.end - self.at
        other.data[: other.end] = self.unparsed
        return other

    def refill(self, stream: Stream, is_text: bool = True) -> None:
        """Drops what is parsed, and reads on. At the end of a text, a newline is appended.

        After a StreamError, the window holds what came before the fault.
        """
        kept = self.end - self.at
        self.data[:kept] = self.unparsed
        try:
            end = kept + stream.fill(self.data[kept : self.size])
        except StreamError as error:
            self._hold(kept + error.filled)
            raise
        self._hold(end)
        if end < self.size:
            self.is_last, self.end = True, end + is_text

    def _hold(self, end: int) -> None:
        self.data[end : end + 2] = NEWLINE
        self.at, self.end = 0, end


@inline
def line_end(text: Bytes, at: int) -> int:
    """Where the next newline is."""
    while True:
        found = mask_bits(load(text, at) == NEWLINE)
        if found:
            return at + trailing_zeros(found)
        at += VECTOR_BYTES


@inline
def title_end(text: Bytes, at: int) -> int:
    """As `line_end`, but a carriage return with text right after it ends the line too.

    If a file with CR line ends was appended to one with LF, all of it would otherwise be read as one title.
    """
    while True:
        characters = load(text, at)
        found = mask_bits((characters == NEWLINE) | (characters == RETURN))
        if found:
            at += trailing_zeros(found)
            if text[at] == NEWLINE or text[at + 1] > SPACE:
                return at
        at += 1 if found else VECTOR_BYTES


@inline
def is_blank(character: int) -> bool:
    return (character == SPACE) | (character == TAB) | (character == RETURN)


@inline
def skip_blanks(text: Bytes, at: int) -> int:
    while is_blank(text[at]):
        at += 1
    return at


@inline
def starts_comment(character: int) -> bool:
    """Whether a line of FASTA that starts with this character is a comment."""
    return (character == _SEMICOLON) | (character == _HASH) | (character == _BANG)


@inline
def first_nonblank(text: Bytes, at: int) -> int:
    """Skips blanks at a line's start, and a byte-order mark, which concatenated files have in the middle."""
    has_mark = read_int32(text, at) & 0xFFFFFF == _BYTE_ORDER_MARK
    return skip_blanks(text, at + _MARK_SIZE if has_mark else at)


@inline
def may_be_cut_mark(window: Window, at: int) -> bool:
    """Whether the bytes from `at` on may be a byte-order mark that the window's end has cut."""
    return at + _MARK_SIZE > window.end and not window.is_last
