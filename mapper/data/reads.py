"""Reads in memory: what the file readers make, and what the stages and the record writers take."""

from typing import Annotated

from seedmap_runtime.jit import Bundle, Bytes, Int32, Int64, Row, Table, UInt8, inline
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

# A chunk is the unit of threading and of learning. It ends with the first read or pair that brings its
# bases to CHUNK_BASES or its reads to CHUNK_READS, so where it ends depends on the reads alone.
CHUNK_BASES = 1_800_000  # a chunk holds the GIL for about 1 ms whatever its size, so 0.1 µs a 150-base read
CHUNK_READS = 30_000
MAX_READ_LENGTH = 1 << 24
MAX_QUALITY = 93
PLACEHOLDER_QUALITY = 1  # a read with no higher quality is taken to have none
SLACK = 64  # spare bytes at the end of each array, so that whole vectors can be read

SINGLE, FIRST, SECOND = range(3)  # a FIRST is always followed by its SECOND
NO_READ_GROUP = -1


class Read(Row):
    start: Int64  # in bases and qualities
    name_start: Int64
    tags_start: Int64
    length: Int32
    name_length: Int32
    tags_length: Int32
    read_group: Int32
    mate: UInt8
    has_qualities: UInt8
    failed_qc: UInt8


ReadTable = Annotated[Table, Read]


class Reads(Bundle):
    rows: ReadTable
    bases: Bytes  # 4-bit codes (see index.bases), as sequenced
    qualities: Bytes  # Phred values
    names: Bytes  # without a mate's suffix
    tags: Bytes  # BAM-encoded, and copied to the read's records unread


@inline
def has_real_qualities(reads: Reads, read: Read) -> bool:
    if read.has_qualities:
        for at in range(0, read.length, VECTOR_BYTES):
            real = mask_bits(load(reads.qualities, read.start + at) > PLACEHOLDER_QUALITY)
            if real << max(at + VECTOR_BYTES - read.length, 0):
                return True
    return False
