"""What the readers of references and of reads share: telling formats apart, and text as kernels see it."""

import re

import numpy as np

from index.bases import ALPHABET, LETTER_N
from index.jit import Bundle, Bytes, Counter, inline
from index.jit.scalars import read_int32, trailing_zeros
from index.jit.vectors import VECTOR_BYTES, load, mask_bits
from index.streams import Stream, StreamError

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
FASTA_MARK, FASTQ_MARK = b">@"
UPPER_CASE = 0xDF  # a mask
A, C, G, T, N = b"ACGTN"
_BYTE_ORDER_MARK = 0xBFBBEF
_SEMICOLON, _HASH, _BANG = b";#!"
_SPARE = 2 * VECTOR_BYTES  # room for a last newline, the sentinel, and a vector read from there

_BLANKS_AND_COMMENTS = re.compile(rb"(?:\xef\xbb\xbf|\s|[;#].*\n)*+")
_PROSE_BEFORE_FASTA = re.compile(rb"(?:[^@>\s]+ [ -~]*\s*\n)++(?=>)")
_SIGNATURES = {
    "BAM": re.compile(rb"BAM\x01"),
    "CRAM": re.compile(rb"CRAM[\x01-\x04]"),
    "SAM": re.compile(rb"@(HD|SQ|RG|PG)\t[A-Z]{2}:.*\n(?![A-Za-z.]*\r?\n)|[!-?A-~]+\t\d+\t\S+\t\d+\t\d+\t"),
    "a tar archive": re.compile(rb"(?s).{257}ustar(\x00|  \x00)"),
    "a zip archive": re.compile(rb"PK\x03\x04"),
    "an SRA archive": re.compile(rb"NCBI\.sra"),
    "a seedmap index": re.compile(rb"\x89SMI"),
}


def letter_table(unknown: str) -> Bytes:
    """The letter of each character, or 0. The `unknown` characters stand for N."""
    table = np.zeros(256, np.uint8)
    letters = {character: letter for letter, character in enumerate(ALPHABET) if letter}
    for character, letter in (letters | {"U": letters["T"]} | dict.fromkeys(unknown, LETTER_N)).items():
        table[[ord(character), ord(character.lower())]] = letter
    return table


def detect_format(stream: Stream) -> str:
    """FASTA, FASTQ, "empty", or words for what else it is. Skips what precedes the first record of text."""
    head = stream.head()
    for name, signature in _SIGNATURES.items():
        if signature.match(head):
            return name
    start = 0
    for preamble in (_BLANKS_AND_COMMENTS, _PROSE_BEFORE_FASTA):
        if match := preamble.match(head, start):
            start = match.end()
    stream.skip(start)
    if start == len(head) and not stream.fill(bytearray(1)):
        return "empty"
    if kind := {b">": "FASTA", b"@": "FASTQ"}.get(head[start : start + 1]):
        return kind
    stream.check_rest()
    return "of an unknown format"


def quoted(text: bytes, limit: int = 80) -> str:
    """Text from a file, made fit for a one-line message."""
    return repr(text[:limit])[1:] + ("..." if len(text) > limit else "")


def describe_bad_base(character: int) -> str:
    cause = f"{quoted(bytes([character]))} is not a base"
    if character == FASTA_MARK:
        return f"{cause}; were files joined without a newline between them?"
    return f"{cause}; this looks like protein, not DNA" if character in b"EFIJLOPQZefijlopqz*" else cause


class Window(Bundle):
    """A stretch of a stream. A newline stands guard at `end`, so a line that reaches it is incomplete."""

    data: Bytes
    at: Counter  # the first byte that is not yet parsed
    end: Counter
    is_last: Counter  # whether the stream ends here too

    @classmethod
    def of_size(cls, size: int) -> "Window":
        return cls(np.zeros(size + _SPARE, np.uint8), 0, 0, False)

    @property
    def size(self) -> int:
        return len(self.data) - _SPARE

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
        """Drops what is parsed, and reads on. Text gets a last newline.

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
def is_blank(character: int) -> bool:
    return (character == SPACE) | (character == TAB) | (character == RETURN)


@inline
def skip_blanks(text: Bytes, at: int) -> int:
    while is_blank(text[at]):
        at += 1
    return at


@inline
def starts_comment(character: int) -> bool:
    """Of a line in FASTA."""
    return (character == _SEMICOLON) | (character == _HASH) | (character == _BANG)


@inline
def skip_byte_order_mark(text: Bytes, at: int) -> int:
    """Files that were joined have them in the middle."""
    return at + 3 if read_int32(text, at) & 0xFFFFFF == _BYTE_ORDER_MARK else at
