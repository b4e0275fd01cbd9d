"""BAM records as SAM lines. Going through BAM keeps the two formats in step."""

from typing import Any

import numpy as np

from index.bases import ALPHABET
from index.jit import Bytes, inline, kernel, routine
from index.jit.functions import primitive
from index.jit.scalars import read_int32, read_uint16, write_int16
from index.jit.vectors import VECTOR_BYTES, load, store
from mapper.align.cigars import kind_of, length_of
from mapper.formats import record_layout as bam
from mapper.formats.text import (
    COLON,
    COMMA,
    NEWLINE,
    NO_ROOM,
    SPARE,
    STAR,
    TAB,
    Names,
    put_byte,
    put_bytes,
    put_name,
    put_number,
    put_word,
    word_of,
)

SAME_CONTIG, QUALITY_OFFSET, POINT = b"=!."
MAX_GROWTH = 5  # an array's byte can become "-128,"
TWO_LETTERS = np.array([word_of(first + second) for first in ALPHABET for second in ALPHABET], np.uint16)
FLOAT_TEXT = 24
SHORT_FLOAT, EXACT_FLOAT = word_of("%g"), word_of("%.9g")


@kernel
def format_sam(records: Bytes, size: int, contigs: Names, out: Bytes) -> int:
    """Writes a line for each record in records[:size]. Returns the lines' size, or NO_ROOM.

    records: (size + 64,) or more.
    """
    start = at = 0
    while start < size:
        record = records[start:]
        end = 4 + read_int32(record, bam.SIZE)
        if at + MAX_GROWTH * end + 2 * contigs.longest + SPARE > len(out):
            return NO_ROOM
        at, start = _put_line(out, at, record, end, contigs), start + end
    return at


@routine
def _put_line(out: Bytes, at: int, record: Bytes, end: int, contigs: Names) -> int:
    contig, length = read_int32(record, bam.CONTIG), read_int32(record, bam.LENGTH)
    cigar = bam.NAME + record[bam.NAME_SIZE]
    bases = cigar + 4 * read_uint16(record, bam.OPERATIONS)
    tags = bases + (length + 1 >> 1) + length
    at = put_byte(out, put_bytes(out, at, record[bam.NAME : cigar - 1]), TAB)
    at = _put_contig(out, put_number(out, at, read_uint16(record, bam.FLAG), TAB), contigs, contig)
    at = put_number(out, at, read_int32(record, bam.POSITION) + 1, TAB)
    at = put_number(out, at, record[bam.MAPQ], TAB)
    if read_uint16(record, tags) == bam.CG and tags < end:  # our records have it first, if at all
        operations = tags + bam.ARRAY_ITEMS
        tags = bam.tag_end(record, tags)
        at = _put_cigar(out, at, record[operations:tags])
    else:
        at = _put_cigar(out, at, record[cigar:bases])
    if contig >= 0 and read_int32(record, bam.MATE_CONTIG) == contig:
        at = put_word(out, at, TAB << 8 | SAME_CONTIG)
    else:
        at = _put_contig(out, at, contigs, read_int32(record, bam.MATE_CONTIG))
    at = put_number(out, at, read_int32(record, bam.MATE_POSITION) + 1, TAB)
    at = put_number(out, at, read_int32(record, bam.TEMPLATE_LENGTH), TAB)
    at = _put_sequence(out, at, record[bases:], length)
    while tags < end:
        tag_end = bam.tag_end(record, tags)
        at, tags = _put_tag(out, at, record[tags:tag_end]), tag_end
    out[at - 1] = NEWLINE
    return at


@routine
def _put_contig(out: Bytes, at: int, contigs: Names, contig: int) -> int:
    return put_byte(out, put_byte(out, at, STAR) if contig < 0 else put_name(out, at, contigs, contig), TAB)


@routine
def _put_cigar(out: Bytes, at: int, cigar: Bytes) -> int:
    for start in range(0, len(cigar), 4):
        operation = read_int32(cigar, start) & 0xFFFFFFFF
        at = put_number(out, at, length_of(operation), bam.OPERATION_LETTERS[kind_of(operation)])
    return put_byte(out, at if len(cigar) else put_byte(out, at, STAR), TAB)


@inline
def _put_sequence(out: Bytes, at: int, bases: Bytes, length: int) -> int:
    """SEQ and QUAL."""
    qualities = length + 1 >> 1
    for pair in range(qualities):
        write_int16(out, at + 2 * pair, TWO_LETTERS[bases[pair]])
    at = put_byte(out, at + length if length else put_byte(out, at, STAR), TAB)
    if length == 0 or bases[qualities] == bam.NO_QUALITY:
        return put_word(out, at, TAB << 8 | STAR)
    for step in range(0, length, VECTOR_BYTES):
        store(out, at + step, load(bases, qualities + step) + QUALITY_OFFSET)
    return put_byte(out, at + length, TAB)


@inline
def _put_tag(out: Bytes, at: int, tag: Bytes) -> int:
    kind, value = tag[2], tag[bam.TAG_VALUE :]
    is_text = kind in (bam.CHARACTER, bam.STRING, bam.HEX)
    shown = kind if is_text or kind in (bam.FLOAT, bam.ARRAY) else bam.INT32
    at = put_word(out, at, read_uint16(tag, 0) | (COLON | shown << 8 | COLON << 16) << 16)
    if is_text:
        at = put_bytes(out, at, value if kind == bam.CHARACTER else value[: len(value) - 1])
    elif kind == bam.ARRAY:
        at = put_byte(out, at, value[0])
        for item in range(bam.ARRAY_ITEMS, len(tag), bam.value_size(value[0])):
            at = _put_value(out, put_byte(out, at, COMMA), value[0], tag[item:])
    else:
        at = _put_value(out, at, kind, value)
    return put_byte(out, at, TAB)


@routine
def _put_value(out: Bytes, at: int, kind: int, value: Bytes) -> int:
    if kind == bam.FLOAT:
        return _put_float(out, at, read_int32(value, 0))
    bits = 8 * bam.value_size(kind)
    number = value[0] if bits == 8 else read_uint16(value, 0) if bits == 16 else read_int32(value, 0)
    number &= (1 << bits) - 1
    if kind in (bam.INT8, bam.INT16, bam.INT32) and number >> bits - 1:
        number -= 1 << bits
    return put_number(out, at, number, TAB) - 1


@routine
def _put_float(out: Bytes, at: int, bits: int) -> int:
    """Six digits, as samtools writes, unless that would change the number."""
    text, pattern = out[at : at + FLOAT_TEXT], out[at + FLOAT_TEXT :]
    put_word(pattern, 0, SHORT_FLOAT)
    length = _print_float(text, pattern, bits)
    if _parse_float(text) != bits:
        put_word(pattern, 0, EXACT_FLOAT)
        length = _print_float(text, pattern, bits)
    for place in range(length):  # the C library follows the caller's locale
        text[place] = POINT if text[place] == COMMA else text[place]
    return at + length


@primitive("int")
def _print_float(emit: Any, text: Any, pattern: Any, bits: Any) -> Any:
    """snprintf, of the 32-bit float that has these bits."""
    ir, builder = emit.ir, emit.builder
    address, size, form = (builder.extract_value(*part) for part in ((text, 0), (text, 1), (pattern, 0)))
    kind = ir.FunctionType(ir.IntType(32), [address.type, size.type, form.type], var_arg=True)
    single = builder.bitcast(builder.trunc(bits, ir.IntType(32)), ir.FloatType())
    number = builder.fpext(single, ir.DoubleType())
    snprintf = builder.module.globals.get("snprintf") or ir.Function(builder.module, kind, "snprintf")
    return builder.sext(builder.call(snprintf, [address, size, form, number]), emit.word)


@primitive("int")
def _parse_float(emit: Any, text: Any) -> Any:
    """The bits of what strtof reads."""
    address = emit.builder.extract_value(text, 0)
    number = emit.call("strtof", emit.ir.FloatType(), address, address.type(None))
    return emit.builder.sext(emit.builder.bitcast(number, emit.ir.IntType(32)), emit.word)
