"""BAM records as SAM lines. Going through BAM keeps the two formats in step."""

from typing import Any

import numpy as np

from index.bases import ALPHABET
from mapper.io.bam import layout as bam
from mapper.io.bam.cigars import put_cigar
from mapper.io.bam.record import bases_start, cigar_start, size_of, stored_cigar, tags_start
from mapper.io.bam.tags import CG, tag_end, value_size
from mapper.io.kernel_text import (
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
from seedmap_runtime.jit import Bytes, inline, kernel, routine
from seedmap_runtime.jit.functions import primitive
from seedmap_runtime.jit.scalars import read_int32, read_uint16, write_int16
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, store

SAME_CONTIG, QUALITY_OFFSET, POINT = b"=!."
MAX_GROWTH = 5  # characters for each byte of a record: an array's byte can become "-128,"
# the text of each byte of packed bases
BASE_PAIR_TEXT = np.array([word_of(first + second) for first in ALPHABET for second in ALPHABET], np.uint16)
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
        end = size_of(record)
        if at + MAX_GROWTH * end + 2 * contigs.longest + SPARE > len(out):
            return NO_ROOM
        at, start = _put_line(out, at, record, end, contigs), start + end
    return at


@routine
def _put_line(out: Bytes, at: int, record: Bytes, end: int, contigs: Names) -> int:
    contig, length = read_int32(record, bam.CONTIG), read_int32(record, bam.LENGTH)
    bases, tags = bases_start(record), tags_start(record)
    at = put_byte(out, put_bytes(out, at, record[bam.NAME : cigar_start(record) - 1]), TAB)
    at = _put_contig(out, put_number(out, at, read_uint16(record, bam.FLAG), TAB), contigs, contig)
    at = put_number(out, at, read_int32(record, bam.POSITION) + 1, TAB)
    at = put_number(out, at, record[bam.MAPQ], TAB)
    cigar = stored_cigar(record)
    if read_uint16(record, tags) == CG and tags < end:  # the encoder writes CG first, if at all
        cigar, tags = record[tags + bam.ARRAY_ITEMS : tag_end(record, tags)], tag_end(record, tags)
    at = put_byte(out, put_cigar(out, at, cigar, False) if len(cigar) else put_byte(out, at, STAR), TAB)
    if contig >= 0 and read_int32(record, bam.MATE_CONTIG) == contig:
        at = put_word(out, at, TAB << 8 | SAME_CONTIG)
    else:
        at = _put_contig(out, at, contigs, read_int32(record, bam.MATE_CONTIG))
    at = put_number(out, at, read_int32(record, bam.MATE_POSITION) + 1, TAB)
    at = put_number(out, at, read_int32(record, bam.TEMPLATE_LENGTH), TAB)
    at = _put_sequence(out, at, record[bases:], length)
    while tags < end:
        next_tag = tag_end(record, tags)
        at, tags = _put_tag(out, at, record[tags:next_tag]), next_tag
    out[at - 1] = NEWLINE
    return at


@routine
def _put_contig(out: Bytes, at: int, contigs: Names, contig: int) -> int:
    return put_byte(out, put_byte(out, at, STAR) if contig < 0 else put_name(out, at, contigs, contig), TAB)


@inline
def _put_sequence(out: Bytes, at: int, bases: Bytes, length: int) -> int:
    """SEQ and QUAL."""
    qualities = length + 1 >> 1
    for pair in range(qualities):
        write_int16(out, at + 2 * pair, BASE_PAIR_TEXT[bases[pair]])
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
    sam_type = kind if is_text or kind in (bam.FLOAT, bam.ARRAY) else bam.INT32
    at = put_word(out, at, read_uint16(tag, 0) | (COLON | sam_type << 8 | COLON << 16) << 16)
    if is_text:
        at = put_bytes(out, at, value if kind == bam.CHARACTER else value[: len(value) - 1])
    elif kind == bam.ARRAY:
        at = put_byte(out, at, value[0])
        for item in range(bam.ARRAY_ITEMS, len(tag), value_size(value[0])):
            at = _put_value(out, put_byte(out, at, COMMA), value[0], tag[item:])
    else:
        at = _put_value(out, at, kind, value)
    return put_byte(out, at, TAB)


@routine
def _put_value(out: Bytes, at: int, kind: int, value: Bytes) -> int:
    if kind == bam.FLOAT:
        return _put_float(out, at, read_int32(value, 0))
    bits = 8 * value_size(kind)
    number = value[0] if bits == 8 else read_uint16(value, 0) if bits == 16 else read_int32(value, 0)
    number &= (1 << bits) - 1
    if kind in (bam.INT8, bam.INT16, bam.INT32) and number >> bits - 1:
        number -= 1 << bits
    return put_number(out, at, number, TAB) - 1


@routine
def _put_float(out: Bytes, at: int, bits: int) -> int:
    """Writes six digits, as samtools does, or nine if six would change the number."""
    text, pattern = out[at : at + FLOAT_TEXT], out[at + FLOAT_TEXT :]
    put_word(pattern, 0, SHORT_FLOAT)
    length = _print_float(text, pattern, bits)
    if _parse_float(text) != bits:
        put_word(pattern, 0, EXACT_FLOAT)
        length = _print_float(text, pattern, bits)
    for place in range(length):  # snprintf follows the locale, which may have a decimal comma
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
