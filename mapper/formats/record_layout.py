"""The layout of a BAM record (SAM specification, section 4.2), for the kernels that write and read one."""

import numpy as np

from index.jit import Bytes, inline, routine
from index.jit.scalars import read_int32, read_uint16, trailing_zeros
from index.jit.vectors import VECTOR_BYTES, load, mask_bits
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of
from mapper.formats.text import word_of

# Where the fixed fields start. The name, CIGAR, bases, qualities and tags follow them.
SIZE, CONTIG, POSITION, NAME_SIZE, MAPQ, BIN, OPERATIONS, FLAG = 0, 4, 8, 12, 13, 14, 16, 18
LENGTH, MATE_CONTIG, MATE_POSITION, TEMPLATE_LENGTH, NAME = 20, 24, 28, 32, 36

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE = 0x1, 0x2, 0x4, 0x8, 0x10, 0x20
FIRST_MATE, SECOND_MATE, SECONDARY_RECORD, SUPPLEMENTARY_RECORD = 0x40, 0x80, 0x100, 0x800
FAILED_QC, DUPLICATE = 0x200, 0x400
NOT_PRIMARY = SECONDARY_RECORD | SUPPLEMENTARY_RECORD

OPERATION_LETTERS = np.frombuffer(b"MIDNSHP=X", np.uint8)
SKIP, SOFT_CLIP, HARD_CLIP, EQUAL, UNEQUAL = 3, 4, 5, 7, 8
MAX_OPERATIONS = 0xFFFF  # a longer CIGAR goes into the CG tag
NO_QUALITY = 0xFF

# Sets of CIGAR operations.
ALIGNED = 1 << MATCH | 1 << EQUAL | 1 << UNEQUAL
CLIPS = 1 << SOFT_CLIP | 1 << HARD_CLIP
GAPS = 1 << INSERTION | 1 << DELETION
STORED = ALIGNED | 1 << INSERTION | 1 << SOFT_CLIP
SEQUENCED = STORED | CLIPS
ON_REFERENCE = ALIGNED | 1 << DELETION | 1 << SKIP

# A tag is two letters, a type and a value. An array's value is a type, a 32-bit count and the items.
CHARACTER, INT8, UINT8, INT16, UINT16, INT32, UINT32, FLOAT, STRING, HEX, ARRAY = b"AcCsSiIfZHB"
TAG_VALUE, ARRAY_COUNT, ARRAY_ITEMS = 3, 4, 8
CG, OA, OQ = map(word_of, ("CG", "OA", "OQ"))


@inline
def is_among(operation: int, kinds: int) -> bool:
    return kinds >> kind_of(operation) & 1 == 1


@inline
def value_size(kind: int) -> int:
    if kind in (CHARACTER, INT8, UINT8):
        return 1
    return 2 if kind in (INT16, UINT16) else 4


@routine
def tag_end(tags: Bytes, at: int) -> int:
    """Where the tag that starts at `at` ends. `tags` has a vector to spare after it."""
    kind = tags[at + 2]
    if kind == ARRAY:
        return at + ARRAY_ITEMS + read_int32(tags, at + ARRAY_COUNT) * value_size(tags[at + TAG_VALUE])
    if kind not in (STRING, HEX):
        return at + TAG_VALUE + value_size(kind)
    while mask_bits(load(tags, at) == 0) == 0:
        at += VECTOR_BYTES
    return at + trailing_zeros(mask_bits(load(tags, at) == 0)) + 1


@routine
def find_tag(tags: Bytes, at: int, end: int, name: int) -> int:
    """Where the tag of that name starts, or `end`."""
    while at < end and read_uint16(tags, at) != name:
        at = tag_end(tags, at)
    return at


@inline
def bin_of(start: int, end: int) -> int:
    """The smallest bin of a BAI index that holds the interval."""
    for level in range(5):
        shift = 14 + 3 * level
        if start >> shift == end - 1 >> shift:
            return ((1 << 15 - 3 * level) - 1) // 7 + (start >> shift)
    return 0
