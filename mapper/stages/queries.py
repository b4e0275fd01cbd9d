"""Makes a query of a read, or of a piece of one."""

from index.bases import base_mask
from index.jit import inline, routine
from index.jit.scalars import prefetch, read_int64
from index.jit.vectors import VECTOR_BYTES, load, mask_bits
from mapper.align.profile import load_profile, read_word
from mapper.alignments import NONE
from mapper.reads import Read, Reads
from mapper.stages.candidates import scramble
from mapper.stages.seeding import list_seeds
from mapper.stages.state import LONG_READ, Context, Query, scores_for

READ_AHEAD = 512  # bases
SALT_BASES = 16  # they tell apart reads that share a name
PLACEHOLDER_QUALITY = 1  # a read with nothing higher was given its qualities only to fill the line


@routine
def load_query(context: Context, query: Query, reads: Reads, number: int, start: int, end: int) -> None:
    read = reads.rows[number]
    query.read, query.offset, query.is_long = number, start, read.length > LONG_READ
    query.reaches_end = end == read.length
    query.candidate_count = query.scored_count = query.extra_share = query.is_diverged = 0
    query.best = query.chosen = query.aligned = NONE
    at, graded = read.start + start, is_graded(reads, read) and not context.rules.ignore_qualities
    load_profile(
        query.profile, scores_for(context, query), reads.bases[at:], reads.qualities[at:], end - start, graded
    )
    for ahead in range(READ_AHEAD, READ_AHEAD + min(end - start, LONG_READ), VECTOR_BYTES):
        prefetch(reads.bases, at + ahead)  # another core wrote them, so they are not in this one's cache
        prefetch(reads.qualities, at + ahead)
    first_bases = read_word(query.profile, 0) & base_mask(SALT_BASES) if end - start >= SALT_BASES else 0
    query.salt = _hash_name(reads, read) ^ first_bases
    list_seeds(context.seeds, query)


@inline
def is_graded(reads: Reads, read: Read) -> bool:
    if read.has_qualities:
        for at in range(0, read.length, VECTOR_BYTES):
            real = mask_bits(load(reads.qualities, read.start + at) > PLACEHOLDER_QUALITY)
            if real << max(at + VECTOR_BYTES - read.length, 0):
                return True
    return False


@inline
def _hash_name(reads: Reads, read: Read) -> int:
    digest = 0
    for at in range(0, read.name_length, 8):
        word = read_int64(reads.names, read.name_start + at) << 8 * max(at + 8 - read.name_length, 0)
        digest = scramble(digest ^ word)
    return digest
