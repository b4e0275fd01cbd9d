"""The layout of a BAM record (SAM specification, section 4.2). `record.py` has the accessors."""

import numpy as np

from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of
from seedmap_runtime.jit import inline

# Where the fixed fields start. The name, CIGAR, bases, qualities and tags follow them.
SIZE, CONTIG, POSITION, NAME_SIZE, MAPQ, BIN, OPERATIONS, FLAG = 0, 4, 8, 12, 13, 14, 16, 18
LENGTH, MATE_CONTIG, MATE_POSITION, TEMPLATE_LENGTH, NAME = 20, 24, 28, 32, 36

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE = 0x1, 0x2, 0x4, 0x8, 0x10, 0x20
FIRST_MATE, SECOND_MATE, SECONDARY_RECORD, SUPPLEMENTARY_RECORD = 0x40, 0x80, 0x100, 0x800
FAILED_QC, DUPLICATE = 0x200, 0x400
NOT_PRIMARY = SECONDARY_RECORD | SUPPLEMENTARY_RECORD
# In seedmap's unsorted output, a template starts with the one record that has none of these flags.
NOT_FIRST_OF_TEMPLATE = NOT_PRIMARY | SECOND_MATE

OPERATION_LETTERS = np.frombuffer(b"MIDNSHP=X", np.uint8)
SKIP, SOFT_CLIP, HARD_CLIP, EQUAL, UNEQUAL = 3, 4, 5, 7, 8
MAX_OPERATIONS = 0xFFFF  # a longer CIGAR goes into the CG tag
NO_QUALITY = 0xFF

# Sets of CIGAR operations, for `is_among`.
ALIGNED = 1 << MATCH | 1 << EQUAL | 1 << UNEQUAL
CLIPS = 1 << SOFT_CLIP | 1 << HARD_CLIP
GAPS = 1 << INSERTION | 1 << DELETION
STORED = ALIGNED | 1 << INSERTION | 1 << SOFT_CLIP  # those whose bases the record holds
SEQUENCED = STORED | CLIPS  # those that cover the read as it was sequenced
ON_REFERENCE = ALIGNED | 1 << DELETION | 1 << SKIP

# A tag is a name of two characters, a type and a value. An array's value is a type, a count and the items.
CHARACTER, INT8, UINT8, INT16, UINT16, INT32, UINT32, FLOAT, STRING, HEX, ARRAY = b"AcCsSiIfZHB"
TAG_TYPE, TAG_VALUE, ARRAY_COUNT, ARRAY_ITEMS = 2, 3, 4, 8  # where each starts in a tag


@inline
def is_among(operation: int, kinds: int) -> bool:
    return kinds >> kind_of(operation) & 1 == 1


@inline
def bin_of(start: int, end: int) -> int:
    """The smallest bin of a BAI index that holds the interval."""
    for level in range(5):
        shift = 14 + 3 * level
        if start >> shift == end - 1 >> shift:
            return ((1 << 15 - 3 * level) - 1) // 7 + (start >> shift)
    return 0
