"""The statuses that a parser of reads gives a record, and their messages."""

from index.text import describe_bad_base, quoted
from mapper.data.reads import MAX_QUALITY, MAX_READ_LENGTH
from seedmap_runtime.jit import Bundle, Counter

MAX_NAME_LENGTH = 254  # SAM's limit
MAX_LINE_LENGTH = MAX_READ_LENGTH
MAX_RECORD_SIZE = 1 << 26  # bytes: four for each base of the longest read
PHRED_OFFSET, PHRED64_OFFSET, LOWEST_SOLEXA = 33, 64, 59

(
    PARSED,
    INCOMPLETE,  # the window ends within the record
    NO_MARK,
    NO_NAME,
    LONG_NAME,
    BAD_NAME,
    LONG_LINE,
    LONG_READ,
    LONG_RECORD,
    BAD_BASE,
    OTHER_TITLE,
    BAD_QUALITY,
    WRONG_QUALITY_COUNT,
    BAD_LAYOUT,
    BAD_TAGS,
    UNKNOWN_READ_GROUP,
    SECOND_HEADER,
) = range(17)

_CAUSES = {
    INCOMPLETE: "the file is cut short within this record",
    NO_MARK: "it does not start with @, so the record before it may be damaged",
    NO_NAME: "the read has no name",
    LONG_NAME: f"SAM cannot hold a read name of more than {MAX_NAME_LENGTH} characters",
    BAD_NAME: "SAM cannot hold this name: it must be printable ASCII, without spaces or @",
    LONG_LINE: f"a line is longer than {MAX_LINE_LENGTH:,} characters",
    LONG_READ: f"the read is longer than {MAX_READ_LENGTH:,} bases; are the reference and the reads swapped?",
    LONG_RECORD: f"the record is larger than {MAX_RECORD_SIZE:,} bytes",
    OTHER_TITLE: "its + line names another read",
    WRONG_QUALITY_COUNT: "the qualities are not as many as the bases",
    BAD_LAYOUT: "its fields do not fit its size",
    BAD_TAGS: "its tags are malformed",
    UNKNOWN_READ_GROUP: "its read group is not in the file's header",
    SECOND_HEADER: "another BAM file starts here; join BAM files with `samtools cat`, not `cat`",
}


class Parsing(Bundle):
    """A parser's options, and the detail of a fault."""

    is_fasta: bool
    phred64: bool
    copy_comments: bool
    culprit: Counter  # the offending character, after BAD_BASE or BAD_QUALITY; above 0xFF for BAM's numbers


def describe(fault: int, culprit: int = 0, phred64: bool = False) -> str:
    if fault == BAD_BASE:
        return "it has no + line" if culprit == ord("@") else describe_bad_base(culprit)
    if fault != BAD_QUALITY:
        return _CAUSES[fault]
    if culprit > 0xFF:
        return f"a quality is above {MAX_QUALITY}"
    character = quoted(bytes([culprit]))
    if phred64 and LOWEST_SOLEXA <= culprit < PHRED64_OFFSET:
        return f"quality {character} is below Phred+64's range; Solexa-scaled qualities are not supported"
    if phred64 and PHRED_OFFSET <= culprit < PHRED64_OFFSET:
        return f"quality {character} is not Phred+64; leave out --phred64"
    return f"{character} is not a quality"
