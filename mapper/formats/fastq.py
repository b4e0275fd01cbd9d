"""Parses FASTQ and FASTA reads, 64 characters at a time.

Each step takes the place where a line starts, and gives a verdict from `faults` and the place after it.
"""

from index.bases import LETTER_N
from index.jit import Bytes, inline, kernel, routine
from index.jit.scalars import trailing_zeros
from index.jit.vectors import VECTOR_BYTES, Vector, load, mask_bits, splat, store, where
from index.text import (
    FASTA_MARK,
    FASTQ_MARK,
    NEWLINE,
    UPPER_CASE,
    A,
    C,
    G,
    N,
    T,
    Window,
    is_blank,
    letter_table,
    line_end,
    skip_blanks,
    skip_byte_order_mark,
    starts_comment,
    title_end,
)
from mapper.formats.batches import Batch, add_row, copy_padded, fill_without_qualities, next_row
from mapper.formats.faults import (
    BAD_BASE,
    BAD_QUALITY,
    INCOMPLETE,
    LONG_LINE,
    LONG_NAME,
    LONG_READ,
    MAX_LINE_LENGTH,
    MAX_NAME_LENGTH,
    NO_MARK,
    OTHER_TITLE,
    PARSED,
    PHRED64_OFFSET,
    PHRED_OFFSET,
    WRONG_QUALITY_COUNT,
    Parsing,
)
from mapper.formats.input_tags import encode_comment
from mapper.formats.names import SUFFIX_LENGTH, drop_mate_suffix, legal_length, name_fault
from mapper.reads import MAX_READ_LENGTH, NO_READ_GROUP, Read

READ_LETTERS = letter_table(unknown=".X")
_PLUS, _TILDE = b"+~"


@kernel
def parse_text(window: Window, parsing: Parsing, block: Batch) -> int:
    """Parses records until the block is full or the window is spent (PARSED), or until one is not PARSED.

    The window is left at the start of that record. The block's arrays have room for all the window.
    """
    text = window.data
    while block.count < len(block.rows) and window.at < window.end:
        at = window.at
        if text[at] != FASTQ_MARK:
            at = skip_blanks(text, skip_byte_order_mark(text, at))
            if text[at] == NEWLINE:
                window.at = min(at + 1, window.end)
                continue
        if text[at] != (FASTA_MARK if parsing.is_fasta else FASTQ_MARK):
            return INCOMPLETE if at + 3 > window.end and not window.is_last else NO_MARK
        verdict = _record(window, skip_blanks(text, at + 1), parsing, block)
        if verdict != PARSED:
            return verdict
    return PARSED


@inline
def _record(window: Window, start: int, parsing: Parsing, block: Batch) -> int:
    text, row = window.data, next_row(block)
    name_end = start + legal_length(text, start)
    if name_end - start > MAX_NAME_LENGTH + SUFFIX_LENGTH:
        return LONG_NAME
    end = title_end(text, name_end)
    if end - start > MAX_LINE_LENGTH:
        return LONG_LINE
    if end == window.end or (end + 1 == window.end and not parsing.is_fasta):
        return INCOMPLETE
    drop_mate_suffix(text[start:name_end], row)
    verdict = name_fault(row.name_length, name_end == end or is_blank(text[name_end]))
    at = end + 1
    if verdict == PARSED:
        verdict, at = _bases(window, at, parsing, block, row)
    if verdict == PARSED and parsing.is_fasta:
        fill_without_qualities(block, row)
    elif verdict == PARSED:
        verdict, at = _plus_line(window, at, text[start:name_end])
        if verdict == PARSED:
            verdict, at = _qualities(window, at, parsing, block, row)
    if verdict == PARSED:
        copy_padded(block.names, row.name_start, text, start, row.name_length)
        row.read_group, row.tags_length = NO_READ_GROUP, 0
        if parsing.copy_comments:
            comment = _trimmed(text, name_end, end)
            row.tags_length = encode_comment(comment, block.tags[row.tags_start :])
        add_row(block, row)
        window.at = at
    return verdict


@routine
def _trimmed(text: Bytes, start: int, end: int) -> Bytes:
    start = min(skip_blanks(text, start), end)
    while end > start and is_blank(text[end - 1]):
        end -= 1
    return text[start:end]


@inline
def _common_letters(characters: Vector) -> Vector:
    """The letters of A, C, G, T and N, and 0 for any other character."""
    upper = characters & UPPER_CASE
    letters = where(upper == N, splat(upper, LETTER_N), 0)
    letters = where(upper == A, splat(upper, 1), where(upper == C, splat(upper, 2), letters))
    return where(upper == G, splat(upper, 4), where(upper == T, splat(upper, 8), letters))


@inline
def _bases(window: Window, at: int, parsing: Parsing, block: Batch, row: Read) -> tuple[int, int]:
    """Reads lines up to FASTQ's + line, or FASTA's next title."""
    text, end = window.data, row.start
    while at < window.end:
        if parsing.is_fasta:
            first = skip_blanks(text, skip_byte_order_mark(text, at))
            if text[first] == FASTA_MARK:
                break
            at = title_end(text, first) if starts_comment(text[first]) else first
        elif text[at] == _PLUS:
            break
        at, end = _line_of_bases(text, at, block.bases, end)
        if end - row.start > MAX_READ_LENGTH:
            return LONG_READ, at
        if text[at] != NEWLINE:
            parsing.culprit = text[at]
            return INCOMPLETE if at + 3 > window.end and not window.is_last else BAD_BASE, at
        at += 1
    row.length = end - row.start
    return PARSED if at < window.end or (parsing.is_fasta and window.is_last) else INCOMPLETE, at


@inline
def _line_of_bases(text: Bytes, at: int, bases: Bytes, end: int) -> tuple[int, int]:
    """Gives the place of the newline or of the first character that is no base, and the bases' new end."""
    while True:
        letters = _common_letters(load(text, at))
        store(bases, end, letters)
        others = mask_bits(letters == 0)
        if not others:  # a branch, so that the next load need not wait for this one
            at, end = at + VECTOR_BYTES, end + VECTOR_BYTES
            continue
        at, end = at + trailing_zeros(others), end + trailing_zeros(others)
        if text[at] == NEWLINE:
            return at, end
        if READ_LETTERS[text[at]]:
            bases[end] = READ_LETTERS[text[at]]
            at, end = at + 1, end + 1
        else:
            after = skip_blanks(text, at)
            return after if text[after] == NEWLINE else at, end


@inline
def _plus_line(window: Window, at: int, name: Bytes) -> tuple[int, int]:
    text = window.data
    end = at + 1 if text[at + 1] == NEWLINE else line_end(text, at)
    if end - at > MAX_LINE_LENGTH:
        return LONG_LINE, at
    if end + 1 >= window.end and (end == window.end or not window.is_last):
        return INCOMPLETE, at
    if end > at + 1 and not _repeats(text, skip_blanks(text, at + 1), name):
        return INCOMPLETE if end + 1 == window.end else OTHER_TITLE, at
    return PARSED, end + 1


@routine
def _repeats(text: Bytes, at: int, name: Bytes) -> bool:
    """Whether the rest of the line is empty, or starts with the name."""
    if text[at] == NEWLINE:
        return True
    if legal_length(text, at) != len(name):
        return False
    unlike = 0
    for offset in range(len(name)):
        unlike |= text[at + offset] ^ name[offset]
    return unlike == 0


@inline
def _qualities(window: Window, at: int, parsing: Parsing, block: Batch, row: Read) -> tuple[int, int]:
    """Reads lines until there is a quality for each base."""
    text, end, wanted = window.data, row.start, row.start + row.length
    offset = PHRED64_OFFSET if parsing.phred64 else PHRED_OFFSET
    row.has_qualities, first = True, at
    while end < wanted:
        if at >= window.end:
            return INCOMPLETE, at
        start = at
        at, end = _line_of_qualities(text, at, offset, block.qualities, end)
        after = skip_blanks(text, at)
        # Where qualities are too few, the next title is taken for more of them.
        if end > wanted or (text[after] != NEWLINE and start > first and text[start] == FASTQ_MARK):
            return WRONG_QUALITY_COUNT, at
        if text[after] != NEWLINE:
            parsing.culprit = text[at]
            return BAD_QUALITY, at
        at = after + 1
    return PARSED if at <= window.end else INCOMPLETE, at


@inline
def _line_of_qualities(text: Bytes, at: int, offset: int, qualities: Bytes, end: int) -> tuple[int, int]:
    while True:
        values = load(text, at) - offset
        store(qualities, end, values)
        others = mask_bits(values > _TILDE - offset)
        if others:
            return at + trailing_zeros(others), end + trailing_zeros(others)
        at, end = at + VECTOR_BYTES, end + VECTOR_BYTES
