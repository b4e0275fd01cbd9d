"""Alignments as PAF lines, with the tags that minimap2 -c gives them. An unmapped read has no line."""

from mapper.align.cigars import INSERTION, kind_of, length_of
from mapper.data.alignments import NONE, SECONDARY, Alignment
from mapper.data.reads import FIRST, SINGLE, Read
from mapper.io.bam.cigars import put_operations
from mapper.io.kernel_text import (
    MINUS,
    NEWLINE,
    NO_ROOM,
    PLUS,
    SPARE,
    TAB,
    put_byte,
    put_bytes,
    put_name,
    put_number,
    put_word,
    word_of,
)
from mapper.io.output.bam import OPERATION_TEXT
from mapper.io.output.batch import MappedBatch, cigar_of
from seedmap_runtime.jit import Bytes, Int64s, inline, kernel, routine

FIRST_SUFFIX, SECOND_SUFFIX = word_of("/1"), word_of("/2")
EDITS, SCORE, CIGAR = word_of("NM:i:"), word_of("AS:i:"), word_of("cg:Z:")
PART_TAG, SECONDARY_TAG = word_of("tp:A:P\t"), word_of("tp:A:S\t")


@kernel
def format_paf(batch: MappedBatch, contig_lengths: Int64s, out: Bytes) -> int:
    """Returns the lines' size, or NO_ROOM."""
    style, at = batch.style, 0
    for number in range(len(batch.reads.rows)):
        read, row = batch.reads.rows[number], batch.alignments.primaries[number]
        while row != NONE:
            alignment = batch.alignments.rows[row]
            room = SPARE + read.name_length + style.contigs.longest + OPERATION_TEXT * alignment.cigar_length
            if at + room > len(out):
                return NO_ROOM
            if alignment.role != SECONDARY or style.all_alignments:
                at = _put_query(out, at, batch, read, alignment)
                at = _put_target(out, at, batch, alignment, contig_lengths[alignment.contig])
            row = alignment.next
    return at


@inline
def _put_query(out: Bytes, at: int, batch: MappedBatch, read: Read, alignment: Alignment) -> int:
    at = put_bytes(out, at, batch.reads.names[read.name_start : read.name_start + read.name_length])
    if read.mate != SINGLE:
        at = put_word(out, at, FIRST_SUFFIX if read.mate == FIRST else SECOND_SUFFIX)
    at = put_byte(out, at, TAB)
    for value in (read.length, alignment.query_start, alignment.query_end):
        at = put_number(out, at, value, TAB)
    return put_word(out, at, TAB << 8 | (MINUS if alignment.reverse else PLUS))


@routine
def _put_target(out: Bytes, at: int, batch: MappedBatch, alignment: Alignment, contig_length: int) -> int:
    cigar, columns = cigar_of(batch.alignments, alignment), alignment.end - alignment.start
    for number in range(len(cigar)):
        columns += length_of(cigar[number]) if kind_of(cigar[number]) == INSERTION else 0
    at = put_byte(out, put_name(out, at, batch.style.contigs, alignment.contig), TAB)
    matches = columns - alignment.edits
    for value in (contig_length, alignment.start, alignment.end, matches, columns, alignment.mapq):
        at = put_number(out, at, value, TAB)
    at = put_number(out, put_word(out, at, EDITS), alignment.edits, TAB)
    at = put_number(out, put_word(out, at, SCORE), alignment.score, TAB)
    at = put_word(out, at, SECONDARY_TAG if alignment.role == SECONDARY else PART_TAG)
    return put_byte(out, put_operations(out, put_word(out, at, CIGAR), cigar), NEWLINE)
