"""Reads and their alignments as BAM records."""

from index.bases import copy_reversed
from mapper.data.alignments import NONE, PRIMARY, SECONDARY, SUPPLEMENTARY, Alignment
from mapper.data.reads import FIRST, Read
from mapper.io.bam import layout as bam
from mapper.io.kernel_text import NO_ROOM, SPARE, put_byte, put_bytes, put_word, word_of
from mapper.io.output.batch import MappedBatch, StoredBases, cigar_of, clips_of, mate_of
from mapper.io.output.tags import (
    MAX_UNABRIDGED_READ,
    has_modifications,
    put_alignment_tags,
    put_mate_tags,
    put_read_tags,
    put_trim_tags,
)
from seedmap_runtime.jit import Bytes, UInt32s, inline, kernel, routine
from seedmap_runtime.jit.scalars import copy, write_int16, write_int32
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load_bytes, splat, store

CG_ARRAY = word_of("CGBI")  # the start of a CG tag: its name, and the type "array of uint32"
OPERATION_TEXT = 10  # the most characters that a CIGAR operation takes
ENTRY_TEXT = 96  # the most that an entry of SA or XA takes, besides its contig and its full CIGAR


@kernel
def encode_records(batch: MappedBatch, out: Bytes) -> int:
    """Writes every read's records. Returns their size, or NO_ROOM."""
    alignments, at = batch.alignments, 0
    for number in range(len(batch.reads.rows)):
        row, room = alignments.primaries[number], _shared_room(batch, number)
        while True:
            if at + room + _own_room(batch, row) > len(out):
                return NO_ROOM
            at += _write_record(out[at:], batch, number, row)
            row = NONE if row == NONE else alignments.rows[row].next
            if row == NONE or (alignments.rows[row].role == SECONDARY and not batch.style.all_alignments):
                break
    return at


@inline
def _shared_room(batch: MappedBatch, number: int) -> int:
    """An upper bound on the size of any record of this read, without its own CIGAR and MD.

    One SPARE is for writes that overrun. The other covers the fixed fields and the tags of fixed size.
    """
    alignments, read = batch.alignments, batch.reads.rows[number]
    room = 2 * SPARE + read.name_length + 2 * read.length + read.tags_length + batch.style.read_groups.longest
    row, mate = alignments.primaries[number], mate_of(read, number)
    while row != NONE:
        operations = 0 if read.length > MAX_UNABRIDGED_READ else alignments.rows[row].cigar_length
        room += ENTRY_TEXT + batch.style.contigs.longest + OPERATION_TEXT * operations
        row = alignments.rows[row].next
    if mate != NONE and alignments.primaries[mate] != NONE:
        room += OPERATION_TEXT * alignments.rows[alignments.primaries[mate]].cigar_length
    return room


@inline
def _own_room(batch: MappedBatch, row: int) -> int:
    rows = batch.alignments.rows
    return 0 if row == NONE else 4 * rows[row].cigar_length + rows[row].md_length


@routine
def _write_record(record: Bytes, batch: MappedBatch, number: int, row: int) -> int:
    """`row` is NONE for an unmapped read. Returns the record's size."""
    read = batch.reads.rows[number]
    name = batch.reads.names[read.name_start : read.name_start + read.name_length]
    at = put_byte(record, put_bytes(record, bam.NAME, name), 0)
    record[bam.NAME_SIZE] = len(name) + 1
    _write_positions(record, batch, number, row)
    write_int16(record, bam.FLAG, _flag(batch, number, row))
    stored = _stored_bases(batch, read, row)
    if row == NONE:
        record[bam.MAPQ] = 0
        write_int16(record, bam.OPERATIONS, 0)
        at = _put_sequence(record, at, batch, read, stored)
    else:
        at = _put_alignment(record, at, batch, read, row, stored)
        at = put_alignment_tags(record, at, batch, number, row)
    mate = mate_of(read, number)
    if mate != NONE:
        at = put_mate_tags(record, at, batch, mate)
    at = put_trim_tags(record, at, read, batch.alignments.trims[number], batch.alignments.adapters)
    at = put_read_tags(record, at, batch, read, stored)
    write_int32(record, bam.SIZE, at - 4)
    return at


@inline
def _flag(batch: MappedBatch, number: int, row: int) -> int:
    alignments, read = batch.alignments, batch.reads.rows[number]
    flag = bam.UNMAPPED if row == NONE else bam.REVERSE * alignments.rows[row].reverse
    flag |= bam.FAILED_QC * read.failed_qc
    if row != NONE and alignments.rows[row].role != PRIMARY:
        supplementary = alignments.rows[row].role == SUPPLEMENTARY and not batch.style.splits_as_secondary
        flag |= bam.SUPPLEMENTARY_RECORD if supplementary else bam.SECONDARY_RECORD
    mate = mate_of(read, number)
    if mate != NONE:
        mate_row = alignments.primaries[mate]
        flag |= bam.PAIRED | (bam.FIRST_MATE if read.mate == FIRST else bam.SECOND_MATE)
        if mate_row == NONE:
            flag |= bam.MATE_UNMAPPED
        else:
            flag |= bam.MATE_REVERSE * alignments.rows[mate_row].reverse
        flag |= bam.PROPER if alignments.proper[number] else 0
    return flag


@inline
def _write_positions(record: Bytes, batch: MappedBatch, number: int, row: int) -> None:
    """Writes the position, the mate's position, and TLEN.

    An unmapped read gets its mate's position, so that the two sort together.
    """
    rows, primaries = batch.alignments.rows, batch.alignments.primaries
    mate = mate_of(batch.reads.rows[number], number)
    mate_row = NONE if mate == NONE else primaries[mate]
    place = mate_row if row == NONE else row
    mate_place = primaries[number] if mate != NONE and mate_row == NONE else mate_row
    start = -1 if place == NONE else rows[place].start
    write_int32(record, bam.CONTIG, -1 if place == NONE else rows[place].contig)
    write_int32(record, bam.POSITION, start)
    write_int16(record, bam.BIN, bam.bin_of(start, start + 1 if row == NONE else rows[row].end))
    write_int32(record, bam.MATE_CONTIG, -1 if mate_place == NONE else rows[mate_place].contig)
    write_int32(record, bam.MATE_POSITION, -1 if mate_place == NONE else rows[mate_place].start)
    together = row != NONE and mate_row != NONE and rows[row].contig == rows[mate_row].contig
    length = _five_prime(rows[mate_row]) - _five_prime(rows[row]) if together else 0
    write_int32(record, bam.TEMPLATE_LENGTH, length)


@inline
def _five_prime(alignment: Alignment) -> int:
    return alignment.end if alignment.reverse else alignment.start


@inline
def _stored_bases(batch: MappedBatch, read: Read, row: int) -> StoredBases:
    """Which bases a record holds: all if primary, none if secondary, and else the aligned ones."""
    if row == NONE:
        return 0, read.length, 0
    alignment = batch.alignments.rows[row]
    whole = alignment.role == PRIMARY or has_modifications(batch.reads, read)
    if alignment.role == SECONDARY and not whole:
        return 0, 0, alignment.reverse
    if whole or batch.style.soft_clip:
        return 0, read.length, alignment.reverse
    return alignment.query_start, alignment.query_end, alignment.reverse


@inline
def _put_alignment(
    record: Bytes, at: int, batch: MappedBatch, read: Read, row: int, stored: StoredBases
) -> int:
    """Writes MAPQ, CIGAR, bases and qualities. A CIGAR that is too long for its field goes into CG."""
    alignment, length = batch.alignments.rows[row], stored[1] - stored[0]
    clip = bam.SOFT_CLIP if length == read.length or batch.style.soft_clip else bam.HARD_CLIP
    cigar, clips = cigar_of(batch.alignments, alignment), clips_of(read, alignment)
    count = len(cigar) + int(clips[0] > 0) + int(clips[1] > 0)
    record[bam.MAPQ] = alignment.mapq
    write_int16(record, bam.OPERATIONS, count if count <= bam.MAX_OPERATIONS else 2)
    if count <= bam.MAX_OPERATIONS:
        at = _put_cigar(record, at, cigar, clips, clip)
        return _put_sequence(record, at, batch, read, stored)
    write_int32(record, at, length << 4 | bam.SOFT_CLIP)
    write_int32(record, at + 4, alignment.end - alignment.start << 4 | bam.SKIP)
    at = put_word(record, _put_sequence(record, at + 8, batch, read, stored), CG_ARRAY)
    write_int32(record, at, count)
    return _put_cigar(record, at + 4, cigar, clips, clip)


@routine
def _put_cigar(record: Bytes, at: int, cigar: UInt32s, clips: tuple[int, int], clip: int) -> int:
    write_int32(record, at, clips[0] << 4 | clip)
    at += 4 if clips[0] else 0
    for number in range(len(cigar)):
        write_int32(record, at, cigar[number])
        at += 4
    write_int32(record, at, clips[1] << 4 | clip)
    return at + (4 if clips[1] else 0)


@routine
def _put_sequence(record: Bytes, at: int, batch: MappedBatch, read: Read, stored: StoredBases) -> int:
    """Writes the bases and qualities, in the reference's direction."""
    reads, start, length, reverse = batch.reads, read.start + stored[0], stored[1] - stored[0], stored[2]
    write_int32(record, bam.LENGTH, length)
    bases = reads.bases[start:]
    if reverse:
        copy_reversed(bases[:length], record[at:], True)
        bases = record[at:]
    for step in range(0, length, VECTOR_BYTES):
        pairs = load_bytes(batch.style.base_pairs, bases, step)
        store(record, at + (step >> 1), pairs << 4 | pairs >> 8 & 0xF)
    at += length + 1 >> 1
    if length & 1:
        record[at - 1] &= 0xF0
    if not read.has_qualities:
        for step in range(0, length, VECTOR_BYTES):
            store(record, at + step, splat(record, bam.NO_QUALITY))
    elif reverse:
        copy_reversed(reads.qualities[start : start + length], record[at:], False)
    else:
        copy(record, at, reads.qualities[start : start + length])
    return at + length
