"""Parses FASTQ and FASTA reads, 64 characters at a time.

Each step takes the offset at which a line starts, and gives a status from `faults` and the offset after it.

Why the parser of references is not used for FASTA reads: it runs Python for each record. On 200,000 reads
of 100 bases it took 1.5 s of CPU, and this one 0.05 s.
"""

from index.bases import BASE_N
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
    base_table,
    first_nonblank,
    is_blank,
    line_end,
    may_be_cut_mark,
    skip_blanks,
    starts_comment,
    title_end,
)
from mapper.data.reads import MAX_READ_LENGTH, NO_READ_GROUP, Read
from mapper.io.input.batches import Batch, add_row, copy_padded, fill_without_qualities, next_row
from mapper.io.input.faults import (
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
from mapper.io.input.names import SUFFIX_LENGTH, drop_mate_suffix, legal_length, name_fault
from mapper.io.input.tags import encode_comment
from seedmap_runtime.jit import Bytes, inline, kernel, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, Vector, load, mask_bits, splat, store, where

READ_BASES = base_table(unknown=".X")
_PLUS, _TILDE = b"+~"


@kernel
def parse_text(window: Window, parsing: Parsing, block: Batch) -> int:
    """Parses records into the block. Gives PARSED once the block is full or the window is used up.

    At a bad or incomplete record it gives that record's status, and leaves `window.at` at its start.
    The block's arrays must have room for the whole window.
    """
    text = window.data
    while block.count < len(block.rows) and window.at < window.end:
        at = window.at
        if text[at] != FASTQ_MARK:
            at = first_nonblank(text, at)
            if text[at] == NEWLINE:
                window.at = min(at + 1, window.end)
                continue
        if text[at] != (FASTA_MARK if parsing.is_fasta else FASTQ_MARK):
            return INCOMPLETE if may_be_cut_mark(window, at) else NO_MARK
        status = _record(window, skip_blanks(text, at + 1), parsing, block)
        if status != PARSED:
            return status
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
    status = name_fault(row.name_length, name_end == end or is_blank(text[name_end]))
    at = end + 1
    if status == PARSED:
        status, at = _bases(window, at, parsing, block, row)
    if status == PARSED and parsing.is_fasta:
        fill_without_qualities(block, row)
    elif status == PARSED:
        status, at = _plus_line(window, at, text[start:name_end])
        if status == PARSED:
            status, at = _qualities(window, at, parsing, block, row)
    if status == PARSED:
        copy_padded(block.names, row.name_start, text, start, row.name_length)
        row.read_group, row.tags_length, row.failed_qc = NO_READ_GROUP, 0, False
        if parsing.copy_comments:
            comment = _trimmed(text, name_end, end)
            row.tags_length = encode_comment(comment, block.tags[row.tags_start :])
        add_row(block, row)
        window.at = at
    return status


@routine
def _trimmed(text: Bytes, start: int, end: int) -> Bytes:
    start = min(skip_blanks(text, start), end)
    while end > start and is_blank(text[end - 1]):
        end -= 1
    return text[start:end]


@inline
def _common_bases(characters: Vector) -> Vector:
    """The 4-bit bases for A, C, G, T and N, and 0 for any other character."""
    upper = characters & UPPER_CASE
    bases = where(upper == N, splat(upper, BASE_N), 0)
    bases = where(upper == A, splat(upper, 1), where(upper == C, splat(upper, 2), bases))
    return where(upper == G, splat(upper, 4), where(upper == T, splat(upper, 8), bases))


@inline
def _bases(window: Window, at: int, parsing: Parsing, block: Batch, row: Read) -> tuple[int, int]:
    """Reads lines up to FASTQ's + line, or FASTA's next title."""
    text, end = window.data, row.start
    while at < window.end:
        if parsing.is_fasta:
            first = first_nonblank(text, at)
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
            return INCOMPLETE if may_be_cut_mark(window, at) else BAD_BASE, at
        at += 1
    row.length = end - row.start
    return PARSED if at < window.end or (parsing.is_fasta and window.is_last) else INCOMPLETE, at


@inline
def _line_of_bases(text: Bytes, at: int, bases: Bytes, end: int) -> tuple[int, int]:
    """Gives the offset of the newline or of the first invalid character, and the new end of `bases`."""
    while True:
        codes = _common_bases(load(text, at))
        store(bases, end, codes)
        others = mask_bits(codes == 0)
        if not others:  # a branch, so that the next load need not wait for this one
            at, end = at + VECTOR_BYTES, end + VECTOR_BYTES
            continue
        at, end = at + trailing_zeros(others), end + trailing_zeros(others)
        if text[at] == NEWLINE:
            return at, end
        if READ_BASES[text[at]]:
            bases[end] = READ_BASES[text[at]]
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
        # If qualities are too few, the next title has been read as more of them: report the count.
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
