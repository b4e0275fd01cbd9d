"""Makes a query of a read, or of a piece of one."""

from index.bases import base_mask
from mapper.align.profile import load_profile, read_word
from mapper.data.alignments import NONE
from mapper.data.reads import Read, Reads, has_real_qualities
from mapper.mapping.common.candidates import mix_bits
from mapper.mapping.common.state import Context, Query, scores_for
from mapper.model.constants import MAX_SHORT_READ
from seedmap_runtime.jit import inline, routine
from seedmap_runtime.jit.scalars import prefetch, read_int64
from seedmap_runtime.jit.vectors import VECTOR_BYTES

READ_AHEAD = 512  # bases
HASHED_BASES = 16  # these tell apart reads that share a name


@routine
def load_query(
    context: Context, query: Query, reads: Reads, number: int, start: int, end: int, reaches_end: bool
) -> None:
    read = reads.rows[number]
    query.read, query.offset, query.is_long = number, start, read.length > MAX_SHORT_READ
    query.reaches_end = reaches_end
    query.seed_count = query.candidate_count = 0
    query.scored_count = query.last_round = query.extra_share = query.is_diverged = query.is_in_array = 0
    query.best = query.chosen = query.aligned = NONE
    at, use_qualities = (
        read.start + start,
        has_real_qualities(reads, read) and not context.settings.ignore_qualities,
    )
    load_profile(
        query.profile,
        scores_for(context, query),
        reads.bases[at:],
        reads.qualities[at:],
        end - start,
        use_qualities,
    )
    for ahead in range(READ_AHEAD, READ_AHEAD + min(end - start, MAX_SHORT_READ), VECTOR_BYTES):
        prefetch(reads.bases, at + ahead)  # another core wrote them, so they are not in this one's cache
        prefetch(reads.qualities, at + ahead)
    first_bases = read_word(query.profile, 0) & base_mask(HASHED_BASES) if end - start >= HASHED_BASES else 0
    query.read_hash = _hash_name(reads, read) ^ first_bases


@inline
def _hash_name(reads: Reads, read: Read) -> int:
    digest = 0
    for at in range(0, read.name_length, 8):
        word = read_int64(reads.names, read.name_start + at) << 8 * max(at + 8 - read.name_length, 0)
        digest = mix_bits(digest ^ word)
    return digest
