"""What the readers of references and of reads share: telling formats apart, and text as kernels see it."""

import codecs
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
    """Text from a file, made fit for a one-line message."""
    return repr(text[:limit])[1:] + ("..." if len(text) > limit else "")


def describe_bad_base(character: int) -> str:
    cause = f"{quoted(bytes([character]))} is not a base"
    if character == FASTA_MARK:
        return f"{cause}; were files joined without a newline between them?"
    if character == RETURN:
        return f"{cause}; were files with different line ends joined?"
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
def title_end(text: Bytes, at: int) -> int:
    """As `line_end`, but a return with text right after it ends the line too.

    Otherwise a title would swallow a whole file with such line ends that was joined to an ordinary one.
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
    """Of a line in FASTA."""
    return (character == _SEMICOLON) | (character == _HASH) | (character == _BANG)


@inline
def skip_byte_order_mark(text: Bytes, at: int) -> int:
    """Files that were joined have them in the middle."""
    return at + 3 if read_int32(text, at) & 0xFFFFFF == _BYTE_ORDER_MARK else at
