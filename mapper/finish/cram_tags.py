"""CRAM reads = and X back as M, so the CIGARs that MC and SA quote are spelled that way too."""

import numpy as np

from index.jit import Bytes, kernel, routine
from index.jit.scalars import read_uint16, write_int32
from mapper.formats.bam_file import SPARE, size_of, tags_start
from mapper.formats.destination import Write
from mapper.formats.entries import CIGAR_FIELD, NO_ENTRY, entry_end, field_start, next_entry
from mapper.formats.record_layout import SIZE, STRING, TAG_VALUE, tag_end
from mapper.formats.record_tags import MC, SA
from mapper.formats.text import COMMA, ZERO, is_digit, put_byte, put_bytes, put_number

_M, _EQUALS, _X = b"M=X"
_MAX_DIGITS = 10


def respelling(write: Write) -> Write:
    """Wraps a function that takes whole, well-formed BAM records."""

    def write_respelled(records: bytes | memoryview) -> None:
        data = np.frombuffer(b"".join([records, SPARE]), np.uint8)
        out = np.empty(len(data) + len(SPARE), np.uint8)
        write(out.data[: respell_tags(data, len(records), out)])

    return write_respelled


@kernel
def respell_tags(data: Bytes, size: int, out: Bytes) -> int:
    """Copies the records, none of which grows. Returns their new size."""
    start = at = 0
    while start < size:
        record = data[start:]
        new_size = _copy_record(record, out[at:])
        write_int32(out, at + SIZE, new_size - 4)
        start, at = start + size_of(record), at + new_size
    return at


@routine
def _copy_record(record: Bytes, out: Bytes) -> int:
    tag = at = put_bytes(out, 0, record[: tags_start(record)])
    while tag < size_of(record):
        name, end = read_uint16(record, tag), tag_end(record, tag)
        if name in (MC, SA) and record[tag + 2] == STRING:
            at, value = put_bytes(out, at, record[tag : tag + TAG_VALUE]), record[tag + TAG_VALUE : end]
            at = _put_cigar_and_rest(out, at, value) if name == MC else _put_entries(out, at, value)
        else:
            at = put_bytes(out, at, record[tag:end])
        tag = end
    return at


@routine
def _put_entries(out: Bytes, at: int, text: Bytes) -> int:
    start, end = 0, entry_end(text, 0)
    while end != NO_ENTRY:
        cigar = start + field_start(text[start:end], CIGAR_FIELD)
        at, start = put_bytes(out, at, text[start:cigar]), next_entry(text, end)
        at, end = _put_cigar_and_rest(out, at, text[cigar:start]), entry_end(text, start)
    return put_bytes(out, at, text[start:])


@routine
def _put_cigar_and_rest(out: Bytes, at: int, text: Bytes) -> int:
    """`text` starts with a CIGAR, and holds a comma or a zero after it. Its runs of M, = and X are joined."""
    done = matches = 0
    while True:
        letter, length = done, 0
        while is_digit(text[letter]) and letter - done < _MAX_DIGITS:
            letter, length = letter + 1, 10 * length + text[letter] - ZERO
        if letter > done and text[letter] in (_M, _EQUALS, _X):
            done, matches = letter + 1, matches + length
            continue
        if matches:
            at, matches = put_number(out, at, matches, _M), 0
        if text[letter] == COMMA or text[letter] == 0:
            return put_bytes(out, at, text[done:])
        at, done = put_byte(out, put_bytes(out, at, text[done:letter]), text[letter]), letter + 1
