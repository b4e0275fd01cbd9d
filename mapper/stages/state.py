"""What the stages know and share while they place one read or pair.

Stages work along the read as it was sequenced, and in *oriented* coordinates on the genome: a position p
on the forward strand is p, and on the reverse strand it is -1 - p. So read base i always faces
`diagonal + i`, a negative diagonal means the reverse strand, and no stage has two cases for strands.
"""

from typing import Annotated

import numpy as np

from index.bases import WORD_BASES, reverse_complement, word_at
from index.genome import Genome, fetch
from index.jit import (
    Bundle,
    Bytes,
    Counter,
    Int8,
    Int16s,
    Int32,
    Int32s,
    Int64,
    Int64s,
    Row,
    Table,
    UInt8,
    UInt32s,
    inline,
)
from index.seeds import Seeds
from mapper.align.profile import Profile
from mapper.align.semiglobal import Band
from mapper.alignments import NONE
from mapper.inserts import Inserts
from mapper.scoring import PHRED, Scores
from mapper.stages.long_state import Chains, LongScratch

LONG_READ = 500  # a longer read is chained, and has its own error rates
MAX_CANDIDATES = 2048
SPARE_SEEDS = LONG_READ  # room for the extra seeds of the last round
# What an alignment must score to be likelier than chance in a genome of human size, given that one read
# in a hundred is foreign. A smaller reference may be a part of such a genome, so it has the same bar.
FOREIGN_SCORE = 118 * PHRED
REPORT_SCORE = 95 * PHRED  # an alignment between the two is still reported, with a MAPQ near 0
NO_SCORE = -(1 << 28)


class Seed(Row):
    """A sampled place in the read."""

    key: Int64
    first: Int64  # its entries in the index, at depth 0
    count: Int64
    contexts: Int64  # or NONE until they are needed
    chosen_first: Int64  # the entries that it offers in this round
    chosen_count: Int64
    offset: Int32
    strand: Int8
    chosen_depth: Int8
    taken_depth: Int8  # the least depth whose hits have all become candidates
    located: UInt8


class Candidate(Row):
    """A place that the read may have come from: a chain of anchors, and its alignment so far."""

    diagonal: Int64  # of its anchor
    start_diagonal: Int64
    end_diagonal: Int64
    anchor: Int32  # a boundary in the read with matches around it
    start: Int32  # the aligned part of the read
    end: Int32
    contig: Int32
    score: Int32
    potential: Int32  # what gaps could raise the score to
    prior: Int32  # added to the score when candidates are compared
    joint: Int32  # score and prior, with those of the mate's best choice given this one
    partner: Int32  # that choice, or NONE if it forms no proper pair
    chain: Int32  # of a long read, its row in `Query.chains`
    doubtful: UInt8  # its diagonal alone does not explain the read
    searched_around: UInt8  # for the mate


SeedTable = Annotated[Table, Seed]
Candidates = Annotated[Table, Candidate]


class Query(Bundle):
    """A read, or a clipped piece of one, and what has been found for it."""

    profile: Profile
    seeds: SeedTable
    candidates: Candidates
    diagonals: Int32s  # each candidate's, cut to 32 bits for a quick search
    chains: Chains
    read: Counter = NONE
    offset: Counter = 0  # of the piece in the read
    reaches_end: Counter = 0  # of the read
    is_long: Counter = 0
    is_diverged: Counter = 0  # it is scored with `Context.diverged_scores`
    salt: Counter = 0  # a hash of the read, to break ties
    seed_count: Counter = 0
    candidate_count: Counter = 0
    scored_count: Counter = 0
    extra_share: Counter = 0  # of the last round's extra seeds, the percentage that was followed
    best: Counter = NONE  # the best candidate on its own
    chosen: Counter = NONE  # the best one given the mate, or NONE if the read looks foreign
    aligned: Counter = NONE  # the candidate whose path was the last to be made for it
    unseen: Counter = 0  # the summed score of the loci that are not among the candidates
    joint_unseen: Counter = 0
    copies: Counter = 0  # how many near copies of its locus to expect, as a score

    @classmethod
    def allocate(cls, length: int) -> "Query":
        candidates, diagonals = Candidate.empty(MAX_CANDIDATES), np.zeros(MAX_CANDIDATES + 16, np.int32)
        return cls(
            Profile.allocate(length),
            Seed.empty(length + SPARE_SEEDS),
            candidates,
            diagonals,
            Chains.allocate(length),
        )


class Fragment(Bundle):
    first: Query
    second: Query  # its `read` is NONE unless the fragment is a pair


class Rules(Bundle):
    """The Settings that kernels consult."""

    end_to_end: bool
    min_score: int
    rescue: bool
    pairing: bool
    all_alignments: bool
    five_prime_primary: bool
    keep_supplementary_mapq: bool
    band: int
    ignore_qualities: bool
    allow_diverged: bool
    shortcuts: bool  # off, every candidate and every winner goes through a banded aligner
    last_stage: int


class Path(Bundle):
    """An alignment on the genome's forward strand, in the making or finished."""

    cigar: UInt32s
    read: Counter = NONE
    contig: Counter = 0
    start_clip: Counter = 0  # what a clip costs at each end
    end_clip: Counter = 0
    score: Counter = 0  # without that cost
    read_start: Counter = 0
    read_end: Counter = 0
    start: Counter = 0  # positions
    end: Counter = 0
    cigar_length: Counter = 0


class Scratch(Bundle):
    band: Band
    path: Path
    long: LongScratch
    window: Bytes  # letters of the genome
    letters: Bytes  # the read on the genome's forward strand
    grades: Bytes
    words: Int64s  # packed bases, or their differences
    read_words: Int16s  # the eight bases from each place in the read
    votes: Int16s
    order: Int64s  # things being sorted


class Context(Bundle):
    genome: Genome
    seeds: Seeds
    dense_seeds: Seeds
    alt_contigs: Bytes  # (contigs,)
    rules: Rules
    short_scores: Scores
    diverged_scores: Scores  # for short reads from stretches that are far more diverged than the rest
    clustered_scores: Scores  # for the final alignment of a short read with several differences
    long_scores: Scores
    one_gap_scores: Scores  # for a piece with one long gap, which a second would only cut in two
    rough_scores: Scores  # for patches of a long read that are far worse than its average
    inserts: Inserts
    scratch: Scratch


@inline
def scores_for(context: Context, query: Query) -> Scores:
    if query.is_long:
        return context.long_scores
    return context.diverged_scores if query.is_diverged else context.short_scores


@inline
def is_small_reference(context: Context) -> bool:
    return len(context.dense_seeds.entries) > 0


@inline
def weight(candidate: Candidate) -> int:
    return candidate.score + candidate.prior


@inline
def forward_interval(start: int, end: int) -> tuple[int, int]:
    """An oriented interval as positions."""
    return (-end, -start) if start + end < 0 else (start, end)


@inline
def oriented_word(genome: Genome, at: int) -> int:
    if at < 0:
        return reverse_complement(word_at(genome.packed, -at - WORD_BASES))
    return word_at(genome.packed, at)


@inline
def fetch_oriented(context: Context, contig: int, start: int, end: int) -> Bytes:
    low, high = forward_interval(start, end)
    return fetch(context.genome, contig, low, high, start + end < 0, context.scratch.window)
