"""The state that the stages share while they place one read or pair.

Stages work along the read as it was sequenced, and in *oriented* coordinates on the genome: a position p
on the forward strand is p, and on the reverse strand it is -1 - p. So read base i always faces
`diagonal + i`, a negative diagonal means the reverse strand, and no stage has two cases for strands.
"""

from typing import Annotated

import numpy as np

from index.bases import WORD_BASES, reverse_complement, word_at
from index.genome import Genome, fetch, genome_end
from index.panel import Panel
from index.seeds import Seeds
from mapper.align.gap_scan import GapScan
from mapper.align.profile import Profile
from mapper.align.semiglobal import Band
from mapper.data.alignments import MAX_MAPQ, NONE
from mapper.mapping.common.long_state import Chains, LongScratch, most_spaced_seeds
from mapper.model.constants import FOREIGN_SCORE, MAX_SHORT_READ, SPLIT_MARGIN
from mapper.model.inserts import Inserts
from mapper.model.scoring import PHRED, Scores
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int8,
    Int16,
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

MAX_CANDIDATES = 2048
SPARE_SEEDS = MAX_SHORT_READ  # room for the extra seeds of the last round
NO_SCORE = -(1 << 28)


class Seed(Row):
    """A sampled place in the read. Its *depth* is how much flank its hits must match: see `index.seeds`."""

    key: Int64
    first: Int64  # its entries in the index, at depth 0
    count: Int64
    contexts: Int64  # or NONE until they are needed
    chosen_first: Int64  # its entries at `chosen_depth`, which the present round picked
    chosen_count: Int64
    offset: Int32
    strand: Int8
    chosen_depth: Int8
    taken_depth: Int8  # the least depth whose hits have all become candidates
    located: UInt8  # how far its look-up has got: see `seeding`


class Candidate(Row):
    """A place that the read may have come from: a chain of anchors, and its alignment so far."""

    diagonal: Int64  # of its anchor
    start_diagonal: Int64
    end_diagonal: Int64
    lift: Int64  # for each of the three: 0, unless it is on a stretch or across an origin. See `lifts`.
    start_lift: Int64
    end_lift: Int64
    anchor: Int32  # a boundary in the read with matches around it
    start: Int32  # the aligned part of the read
    end: Int32
    contig: Int32  # of the reference
    stretch: Int32  # of a known haplotype, or NO_STRETCH
    snvs: Int32  # the known SNVs that score as matches, and their summed cost in Phred units
    snv_cost: Int32
    edits: Int16  # those of its stretch that it covers, and their cost
    edit_cost: Int16
    score: Int32
    potential: Int32  # an estimate of what gapped extension could raise the score to
    prior: Int32  # added to the score when candidates are compared
    joint: Int32  # score and prior, with those of the mate's best choice given this one
    partner: Int32  # that choice, or NONE if the two form no proper pair
    chain: Int32  # of a long read, its row in `Query.chains`
    # A short read's ungapped extension on each side of the anchor, as `extend_ungapped` gives it.
    left_score: Int16
    left_end: Int16
    left_cut: Int16
    left_kept: Int16
    right_score: Int16
    right_end: Int16
    right_cut: Int16
    right_kept: Int16
    searched_around: UInt8  # mate rescue has been tried beside it
    is_inserted: UInt8  # it lies within a known insertion
    is_moved: UInt8  # it has left the diagonal of its hit for another haplotype's


SeedTable = Annotated[Table, Seed]
Candidates = Annotated[Table, Candidate]


class Query(Bundle):
    """A read, or a clipped piece of one, and what has been found for it."""

    profile: Profile
    seeds: SeedTable
    candidates: Candidates  # the last two rows are scratch
    diagonals: Int32s  # each candidate's, cut to 32 bits for a quick search
    chains: Chains
    read: Counter = NONE
    offset: Counter = 0  # of the piece in the read
    reaches_end: Counter = 0  # whether the piece ends where the read does, or where its tail begins
    is_long: Counter = 0
    is_diverged: Counter = 0  # it is scored with `Context.diverged_scores`
    is_in_array: Counter = 0  # it is a short read, and it or its mate lies in a satellite array
    read_hash: Counter = 0  # of its name and first bases, to break ties
    seed_count: Counter = 0
    candidate_count: Counter = 0
    scored_count: Counter = 0
    last_round: Counter = 0  # of the search that has been run
    extra_share: Counter = 0  # of the last round's extra seeds, the percentage that was followed
    best: Counter = NONE  # the best candidate on its own
    chosen: Counter = NONE  # the best one given the mate, or NONE if the read looks foreign
    aligned: Counter = NONE  # the candidate that was last aligned into `Scratch.path`
    unseen: Counter = 0  # the summed score of the loci that are not among the candidates
    joint_unseen: Counter = 0  # the same with the mate's score, to compare with `Candidate.joint`
    copies: Counter = 0  # how many near copies of its locus to expect, as a score

    @classmethod
    def allocate(cls, length: int) -> "Query":
        candidates, diagonals = Candidate.empty(MAX_CANDIDATES + 2), np.zeros(MAX_CANDIDATES + 16, np.int32)
        return cls(
            Profile.allocate(length),
            Seed.empty(length + SPARE_SEEDS + most_spaced_seeds(length)),
            candidates,
            diagonals,
            Chains.allocate(length),
        )


class Fragment(Bundle):
    first: Query
    second: Query  # its `read` is NONE unless the fragment is a pair


class KernelSettings(Bundle):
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
    allow_diverged: bool  # a read may be scored as coming from a diverged stretch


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


class Block(Row):
    """Bases of a read, on the genome's forward strand, that are aligned without a gap."""

    diagonal: Int64
    start: Int32
    end: Int32


class Bisection(Row):
    """A search for both ends of a seed's entries at some depth."""

    first: Int64  # each end lies within `count` entries from here
    end: Int64
    count: Int64
    before: Int64  # as `bounds_at` gives them
    last: Int64
    seed: Int64


Bisections = Annotated[Table, Bisection]


class Scratch(Bundle):
    band: Band
    gap_scan: GapScan
    path: Path
    long: LongScratch
    window: Bytes  # bases of the genome
    bases: Bytes  # the read on the genome's forward strand
    quality_indices: Bytes
    first_bases: UInt32s  # (MAX_CANDIDATES + 16,) of a mate's candidates, cut to 32 bits for a quick search
    words: Int64s  # packed bases, or their differences
    read_words: Int16s  # the eight bases from each place in the read
    votes: Int16s
    voted: Int64s  # (MAX_RESCUED + 1,) sort keys
    order: Int64s  # sort keys
    known_snvs: Int64s  # (MAX_SHORT_READ,)
    blocks: Annotated[Table, Block]  # (MAX_SHORT_READ,)
    bisections: Bisections  # (MAX_SHORT_READ,)


class Context(Bundle):
    genome: Genome  # with the panel's stretches as one more contig
    panel: Panel
    seeds: Seeds
    dense_seeds: Seeds
    alt_contigs: Bytes  # (contigs,)
    settings: KernelSettings
    short_scores: Scores
    diverged_scores: Scores  # for short reads from stretches that are far more diverged than the rest
    clustered_scores: Scores  # for the final alignment of a short read with several differences
    long_scores: Scores
    one_gap_scores: Scores  # for gap filling across one long gap; a second long gap costs far more
    lenient_scores: Scores  # for patches of a long read that are far worse than its average
    inserts: Inserts
    chance_score: int  # what one place in the reference scores by chance, against a short read
    size_score: int  # how much more a match must score, as the reference is larger than the human genome
    native_prior: int  # the odds, as a score, that a read of this library has an origin in the reference
    known_share: float  # of the sample's variants, those that the panel has
    scratch: Scratch


@inline
def scores_for(context: Context, query: Query) -> Scores:
    if query.is_long:
        return context.long_scores
    return context.diverged_scores if query.is_diverged else context.short_scores


@inline
def foreign_score(context: Context) -> int:
    """What a read with no origin in the reference may score there."""
    return FOREIGN_SCORE + context.size_score


@inline
def sure_score(context: Context) -> int:
    """With more than this, a foreign origin cannot lower MAPQ."""
    return foreign_score(context) + MAX_MAPQ * PHRED


@inline
def split_score(context: Context) -> int:
    """The least for a supplementary alignment."""
    return foreign_score(context) + SPLIT_MARGIN


@inline
def is_small_reference(context: Context) -> bool:
    return len(context.dense_seeds.entries) > 0


@inline
def reference_end(context: Context) -> int:
    """Where the last contig of the reference ends."""
    return min(genome_end(context.genome), context.panel.start)


@inline
def weight(candidate: Candidate) -> int:
    """What candidates are compared by, without the mate."""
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
