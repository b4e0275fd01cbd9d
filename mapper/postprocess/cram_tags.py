"""Rewrites = and X as M in the CIGARs of MC and SA tags, since CRAM does so in the CIGARs themselves."""

from mapper.io.bam.entries import CIGAR_FIELD, NO_ENTRY, entry_end, field_start, next_entry
from mapper.io.bam.keyed import Keyed
from mapper.io.bam.layout import SIZE, STRING, TAG_TYPE, TAG_VALUE
from mapper.io.bam.reader import padded_buffer
from mapper.io.bam.record import size_of, tags_start
from mapper.io.bam.tags import MC, SA, tag_end
from mapper.io.kernel_text import COMMA, ZERO, is_digit, put_byte, put_bytes, put_number
from seedmap_runtime.jit import Bytes, kernel, routine
from seedmap_runtime.jit.scalars import read_uint16, write_int32

_M, _EQUALS, _X = b"M=X"
_MAX_LENGTH_DIGITS = 10


def with_rewritten_tags(records: Keyed) -> memoryview:
    """The bytes of well-formed BAM records, with their tags rewritten."""
    size = len(records.content)
    out = padded_buffer(size)
    return out.data[: rewrite_tags(records.data[records.starts[0] :], size, out)]


@kernel
def rewrite_tags(data: Bytes, size: int, out: Bytes) -> int:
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
        if name in (MC, SA) and record[tag + TAG_TYPE] == STRING:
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
    """Copies text that starts with a CIGAR, joining its runs of M, = and X. A comma or zero must follow."""
    done = matches = 0
    while True:
        end, length = done, 0  # of the operation's digits
        while is_digit(text[end]) and end - done < _MAX_LENGTH_DIGITS:
            end, length = end + 1, 10 * length + text[end] - ZERO
        if end > done and text[end] in (_M, _EQUALS, _X):
            done, matches = end + 1, matches + length
            continue
        if matches:
            at, matches = put_number(out, at, matches, _M), 0
        if text[end] == COMMA or text[end] == 0:
            return put_bytes(out, at, text[done:])
        at, done = put_byte(out, put_bytes(out, at, text[done:end]), text[end]), end + 1
