"""The tuned constants of mapping, by stage. Those of the scores themselves are in the files beside this one.

Each group says where its values came from:

    Derived   They follow from the reason that is given.
    Fitted    They were chosen by measuring on the data that is named.
    Judged    They are round figures that bound cost or mark a rough threshold. The benchmark's accuracy was
              measured with them, but they were not fitted.

`python -m scripts.sweep NAME VALUE...` shows what other values do. Scores are in the units of `scoring`.
"""

import numpy as np

from mapper.model.scoring import GOOD_MATCH, PHRED

# ---- All reads ---------------------------------------------------------------------------------------------

# Judged: above Illumina's longest reads. A longer read is chained, and has its own error rates.
MAX_SHORT_READ = 500
# Derived: 10 log10(6e9 places * 100). In a genome of human size, one random read in 100 at most reaches this
# score. A smaller reference may be a part of such a genome, so it has the same bar. A larger one raises it.
FOREIGN_SCORE = 118 * PHRED
# Judged: 16 good matches. An alignment between the two scores is reported, with a MAPQ near 0.
REPORT_SCORE = 95 * PHRED
# Judged. A hit on an ALT contig loses one part in so many of its score, so the primary assembly usually wins.
ALT_PENALTY_DIVISOR = 3
# Judged. Reads below this MAPQ do not teach the model, and no part of a split read displaces one above it.
CONFIDENT_MAPQ = 20

# Judged. The odds that a read has an origin in the reference are learned: so many times the confident reads
# over the others, since some native reads are not confident. They stay within these bounds.
NATIVE_ODDS_SCALE = 10
MIN_NATIVE_PRIOR = -10 * PHRED
MAX_NATIVE_PRIOR = 20 * PHRED

# ---- Loose ends --------------------------------------------------------------------------------------------

# Judged.
MIN_ASSEMBLY_GAP = 10  # bases; a shorter run of N is a few masked bases, and a read may end on it
MIN_HOLD = 12  # bases beyond a longer one; fewer may match by chance
MIN_LOOSE_DELETION = 8  # a shorter deletion is likelier than any insertion that could stand in for it
REPEAT_REACH = 16  # the longest such insertion that is thought of
REPEAT_WORD = 8  # bases; a word of them recurs within that reach by chance once in a thousand times
HOLDING_WORDS = 3  # words that do not recur, which show that a read leaves the repeat

# ---- Low complexity ----------------------------------------------------------------------------------------

MAX_PERIOD = 6  # Derived: the usual definition of a microsatellite
PERIOD_MODEL_COST = 8 * PHRED  # Derived: about the cost of naming one of the seven models for a word
# Judged. Shares of a read's score that simple repeats explain.
SIMPLE_SHARE = 0.7  # from here on, the search does not look for the best copy
MAPQ_ZERO_SHARE = 0.85  # from here on, a short read gets MAPQ 0 whatever its mate
COMPLEX_WORDS = 4  # a long read needs so many words of 32 bases in a row that are not simple

# ---- Short reads: seeding ----------------------------------------------------------------------------------

# A column for each round of the search. Rounds 0 and 1 use a few seeds that do not overlap, 2 to 4 use all,
# and 5 tries extra seeds. Judged, except the 36, which was fitted with scripts.calibration: at 30, 50-base
# reads in young repeat families were wrong nine times as often as MAPQ 30 to 39 says.
ROUND_CONFIDENCE = np.array([0, 60, 60, 45, 36, 21]) * PHRED  # a round is run if the choice is less sure
ROUND_HITS = np.array([3, 6, 6, 32, 300, 0])  # followed for each seed, at most
ROUND_CANDIDATES = np.array([0, 24, 24, 96, 400, 0])  # added, at most
ROUND_RESCUES = np.array([3, 4, 6, 16, 48, 8])  # searches beside the mate's candidates, at most
ALL_SEEDS_ROUND = 2  # the first that uses all seeds
# Judged.
FIRST_SEEDS = 7  # in rounds 0 and 1
SAMPLED_HITS = 32  # of a seed that has too many for round 4
SIMPLE_SAMPLED_HITS = 8  # of a simple repeat that has no place, in place of round 3 or 4
EXTRA_SEED_HITS = 16  # in round 5, a seed with more is passed over
DENSE_STRIDE_LENGTH = 100  # a read this long looks up only every second k-mer in the dense table
EXTRA_CANDIDATES = 400  # added in round 5, at most
PLACEMENT_CONFIDENCE = 20 * PHRED  # enough where suboptimal hits keep MAPQ low in any case
NEGLIGIBLE_DOUBT = 6 * PHRED  # unseen loci that weigh this much less than the suboptimal hits do not matter
ALL_ALIGNMENTS_HITS = 500  # Derived: for each seed with `-a`, as bwa mem's default of `-c`

# ---- Short reads: satellite arrays -------------------------------------------------------------------------

# Fitted on simulated pairs from real human centromeres, to keep 98% of the confident reads in the least time.
ARRAY_HITS = 32  # a read lies in an array if a seed has more, even with its longest flanks
# A column for each round. After it, a read in an array is ambiguous if the unseen loci outweigh its choice by
# the first, or if its suboptimal hits have the odds in the second. Rounds 0 and 1 may yet miss a rare seed.
ARRAY_DOUBT = np.array([99, 99, 20, 20, 10, 10]) * PHRED
ARRAY_ODDS = np.array([0.3, 0.3, 0.3, 0.03, 0.01, 0.01])
ARRAY_RESCUES = 2  # in place of ROUND_RESCUES, in round 1 and wherever both mates are ambiguous
ARRAY_MAPQ_RANGE = 35 * PHRED  # the mate is not looked for where the pair would weigh this much less

# ---- Short reads: extension, pairing and the final alignment -----------------------------------------------

# Judged.
EXTENSION_MARGIN = 45 * PHRED  # a candidate that cannot come this close to the best is not extended with gaps
MAX_EXTENSIONS = 10  # in one round
FEW_EXTENSIONS = 2  # the same for a simple repeat, or in a library that is mostly foreign
WHOLE_CONTIG_PERCENT = 90  # an alignment that covers this much of its contig pays nothing for its clips
MIN_MATE_SCORE = 50 * PHRED  # for a proper pair; a chance match near any read can score less
MIN_RESCUER_SCORE = 70 * PHRED  # of a candidate beside which the mate is looked for
TANDEM_COPY_COST = 20 * PHRED  # how unlikely a second copy of the read is right beside the one that was found
MAX_PARTNERS = 128  # of one candidate, in a tandem array
MAX_RESCUED = 6  # candidates that one search near a place adds
MIN_RESCUE_VOTES = 2  # matching words of 8 bases on one diagonal
RESCUE_VOTE_SLACK = 3  # a diagonal with so many fewer than the best is added too
BAND_MARGIN = 3  # diagonals of the final band beyond those that the candidate and the gap scan show
XA_MARGIN = 50 * PHRED  # about a mismatch and a half; a hit that is further behind is not listed
MAX_XA_HITS = 5  # Derived: as in bwa mem, a read with more has none listed
# Fitted on real reads of a phage and a bacterium, to lose under 0.02% of the confident ones. A hit is not
# extended with gaps if a random read would match some place as well once in so many tries.
CHANCE_ODDS = 3000

# ---- Short reads: diverged stretches -----------------------------------------------------------------------

DIVERGED_COST = 25 * PHRED  # Judged: one fragment in 300 is taken to lie in such a stretch
# Fitted, by logistic regression on reads of two real MHC haplotypes (0.072 and 0.52), and rounded toward
# keeping reads. A fragment is as likely to be from a paralogue that the reference lacks as from its locus,
# when its excess of mismatches per base is the first, plus the second times its lead over the next hit.
PARALOGUE_DISTANCE = 0.085
PARALOGUE_LEAD_WORTH = 0.5
# Fitted on the same reads, to callers' errors: 8 Phred for each 1% of distance. The regression gives 1.6, but
# callers drop most variants in reads of MAPQ 10 to 20, and few regions lack as many paralogues as the MHC.
PARALOGUE_SLOPE = 800 * PHRED

# ---- Short reads: MAPQ -------------------------------------------------------------------------------------

# Judged, and held by the calibration test. The share of a lead over a suboptimal hit that
# counts, where a read's differences are sequencing errors, and where they are variants. Variants favour the
# same sites and changes as the differences between copies do (transitions, CpG).
ERROR_MAPQ_SCALE = 0.95
VARIANT_MAPQ_SCALE = 0.78
# Judged, and held by the same test. They estimate the loci that the search has not seen.
COPY_DIVERGENCE = 0.05  # of a copy that is near enough to matter
UNIQUE_SEED_COPIES = 0.01  # how many such copies to expect where every seed is unique
COPIES_PER_HIT = 0.16  # and for each further hit of the typical seed
# Judged.
MAX_POOR_FIT = 30 * PHRED  # how much likelier an unseen locus can be because the found one fits poorly
EXTRA_SEEDS_WORTH = 15 * PHRED  # how much less likely it is after all of round 5's seeds were followed
MISSED_REPEAT = -45 * PHRED  # the least chance that a native read with a high-occurrence seed is not found
SMALL_REFERENCE_FOREIGN_ODDS = 100  # at worst, that a read is not from a small reference: a virus in its host

# ---- Known haplotypes --------------------------------------------------------------------------------------

# Judged.
HAPLOTYPE_SEARCHES = 12  # candidates of one round for which known haplotypes are tried, at most
HAPLOTYPE_MARGIN = 70 * PHRED  # they are not for one that, even with gaps, would be further behind the best
MIN_LIFTED = 16  # bases; a read with fewer outside known insertions is left unmapped
MAX_LIFTED_DELETIONS = 300  # bases in one short read's CIGAR; beyond them it is split, as without a panel
CLIPPED_GAP_FLANK = 12  # bases between a known gap and a clip; fewer may match by chance
# Derived: a known gap is shown if it spares more than one mismatch, whatever that base's quality.
GAP_EVIDENCE = 1.25
# Fitted, roughly, on reads of HG002's MHC, and checked on four other donors (docs/haplotypes.md).
# A fragment is as likely to be from a paralogue that the panel lacks as from its locus, when it has so many
# new differences and so many more for each base: at a polymorphic locus, and at any other with known SNVs.
NEW_DIFFERENCES = 1.5
POLYMORPHIC_NEW_RATE = 0.015
OTHER_NEW_RATE = 0.035
NEW_DIFFERENCE_WORTH = 12 * PHRED  # of each one more or less
CLIPPED_PER_DIFFERENCE = 8  # clipped bases that count as one, at a polymorphic locus
# Judged on thinned panels. With a smaller share of the sample's variants known, new differences say nothing.
MIN_KNOWN_SHARE = 0.7
# Judged. A locus is polymorphic if a haplotype has known SNVs at this rate, six times the human average.
POLYMORPHIC_DIVERSITY = 0.006
LOCUS_REACH = 1024  # bases on each side of a read, over which that is measured
# Judged. A long read's chain in a known insertion must lead that on the reference by this factor.
INSERTION_LEAD = 1.02
MIN_LONG_INSERTION = 200  # bases; a long read has no anchors within a shorter one

# ---- Split reads -------------------------------------------------------------------------------------------

# Judged.
MIN_PIECE = 18  # a shorter clip is not mapped again
PIECE_OVERLAP = 12  # a piece takes in this much of its aligned neighbour, which may run past the junction
NEAR_DISTANCE = 2500  # a short piece is also looked for this close to its read and its mate
NEAR_PRIOR = 45 * PHRED  # for a hit there, since most junctions join places that are close
SPLIT_MARGIN = 20 * PHRED  # what a supplementary alignment must score above a foreign read
# Judged. A part of a long read that scores less than these shares, per base, of what another part scores is
# taken to be a relative of a repeat: the first in any case, and the second if it also looks foreign.
DISTANT_COPY_SHARE = 0.6
RELATIVE_SHARE = 0.85  # about 3% more differences
BASES_PER_RELATIVE = 20_000  # the search goes on past one such part for so many bases of the read
CHANCE_OVERLAP = 64  # bases that the parts of an inversion may share by chance

# ---- Long reads: anchors and chains ------------------------------------------------------------------------

LONGEST_REPEAT = 10_000  # Derived: a whole L1 has 6,000 bases, and an endogenous retrovirus up to 10,000
# Judged.
RARE_HITS = 8  # a seed with no more always gives anchors
NARROWED_HITS = 64  # one with no more does if its flanks make it rare
TANDEM_PERIOD = 64  # a seed with two hits this close lies in a tandem repeat
HIGH_OCCURRENCE_RATIO = 8  # of such seeds to the others, in a read that is nearly all tandem repeat
SPARSE_CHAIN = 300  # bases; anchors that cover fewer are thin evidence for a locus
MAX_CHAIN_GAP = 20_000  # between two anchors of a chain, in the read and in the genome
MAX_CONTIG_GAP = 100_000  # the same for a contig, if half its length allows; no insertion is that long
LOOK_BACK = 12  # earlier anchors that each anchor is tried with
MIN_CHAIN_SPANS = 1.8  # the bases that a chain's anchors must cover, in seed lengths
FEW_CHAINS = 40  # beyond these, a chain is kept only if it bears on the best one
SUBOPTIMAL_SHARE = 0.3  # of the best chain's score; a suboptimal hit with less cannot show in MAPQ
DIAGONAL_JUMP = 20  # a greater change of diagonal between two anchors is a long gap
# Judged. An insertion is a further copy of a concatemer's unit if it is nearly as long as what its chain
# aligns, and if its own anchors fall in most of the same sections of the reference.
UNIT_LENGTH_SHARE = 0.8
UNIT_SECTION_SHARE = 0.6
STEPS_PER_COPY = 4  # chance anchors may lead to the next copy in a few steps, but hardly in so many

# ---- Long reads: the first round ---------------------------------------------------------------------------

# Judged. It is run for a read of this length, in a library with no more variants and indels a base than this.
MIN_SPACED_LENGTH = 2000
MAX_SPACED_VARIANTS = 0.035
SEED_SPACING = 32  # bases
DENSE_END = 200  # bases at each end of the read, where all seeds are looked up
# Judged. Its best chain will do if it has these shares of the read's bases and of the seeds, and if no
# suboptimal one has the third share of its anchors.
SPACED_SPAN_SHARE = 0.8
SPACED_SEED_SHARE = 0.2
SPACED_RUNNER_UP = 0.4

# ---- Long reads: repeats -----------------------------------------------------------------------------------

# Judged. An array is a stretch of the read, this long or half of it, whose seeds with more than NARROWED_HITS
# lie closer together than the second figure. Interspersed repeats seldom make one.
MIN_ARRAY = 3000
MAX_ARRAY_HOLE = 200
# Judged: half an Alu. Outside arrays, a long gap between the anchors of common seeds costs so much more.
STRINGING_COST = 150
LONG_UNIT = 1000  # Judged: a chain with several longer gaps may have gone astray in a tandem array
# Judged, and checked on simulated reads from real human centromeres. Common seeds may first add so many
# anchors and as many again as the rare ones have, then so many times more at each step.
FIRST_ANCHORS = 1000
ANCHOR_GROWTH = 4
# The same. No more are added once few chains are close to the best, if the bar for that is high enough, and
# if no long gap of the best has more than so many unanchored bases beside it.
FEW_CLOSE_CHAINS = 6
CLOSE_GROWTH = 3  # outside arrays, times as many will do at each step, since equal copies stay close
MIN_CLOSE_BAR = 64  # bases: about four variants
MAX_UNANCHORED = 4000
# Judged. A read is a mosaic of repeats if no chain has this share of its common seeds, and they are so many.
MOSAIC_SHARE = 0.5
MOSAIC_SEEDS = 8
NOISY_ARRAY_SHARE = 0.7  # of its bases; a read with more in arrays is no mosaic
# Judged. These bound a read's cost. If even its rarest seed has more hits than the first, then so many seeds
# give so many anchors each.
MAX_SEED_HITS = 16_384
SAMPLED_SEEDS = 16
SAMPLED_COPIES = 256

# ---- Long reads: alignment ---------------------------------------------------------------------------------

# Judged.
CLOSE_CHAIN = 0.7  # of the best chain's score; so many as MAX_CLOSE_CHAINS with more are aligned
MAX_CLOSE_CHAINS = 10
NEAR_COPY_CHAIN = 0.9  # all with more are aligned, up to MAX_ALIGNED_BASES in all
MAX_ALIGNED_BASES = 2_000_000
CHAIN_NOISE = 30  # bases that are taken off both bars
EXACT_CLEARANCE = 24  # exact matches are passed without a band, up to so many bases before a difference
SHORT_FILL_STEP = 64  # in place of FILL_STEP, across that difference
FILL_STEP = 160  # read bases between the anchors that gap filling aligns through, at least
MAX_FILL_STEP = 1000  # at most; where anchors lie further apart, waypoints are added
JUMP_CLEARANCE = 80  # bases that such an anchor keeps away from a long gap
FILL_MARGIN = 10  # diagonals on both sides of the band, and one more for every 32 rows
MAX_DETOUR = 300  # diagonals that are added for the anchors in between
GAP_FLANK = 48  # bases of a long gap that are kept at each end when its middle is set aside
SINGLE_GAP = 150  # a gap of this length or more is not cut in two
MAX_PRICED_GAP = 400  # a longer gap costs no more
NOISY_PATCH_SCORE = GOOD_MATCH // 6  # per base; a patch with less is aligned again with lenient scores
POOR_FILL_LOSS = 0.3  # of the usual score of FILL_STEP bases; a patch that loses more may be an inversion
TILE_ROWS = 256  # of one step of extension, or more where `--band` asks for longer gaps
NARROW_TILE_SCORE = 0.6 * GOOD_MATCH  # per base; a tile with less in one vector of diagonals gets more
MIN_TILE_PROGRESS = 16  # bases; extension ends with a tile that aligns no more
LENIENT_TILE_ROWS = 1600  # of a tile that tries to cross a noisy patch
LENIENT_TILE_WIDENING = 2.5
LENIENT_TILE_GAIN = 70 * PHRED  # more than lenient scores find in unrelated sequence
CLEAN_SCORE = 0.85 * GOOD_MATCH  # per base; where such a read stops matching, it is a junction
# Judged. A long gap is moved left by its own length and so many bases at most, unless the bases that this
# aligns lose so many times as much as those that it gives up.
MAX_GAP_SHIFT = 2000
SHIFT_LOSS_FACTOR = 2
# Derived. Times `--x-drop`, whose default then crosses about 400 unrelated bases, as minimap2's Z-drop does.
Z_DROP_SCALE = 4
# Derived: a person has a structural variant in about 1e5 bases, of one of some thousand lengths, and 20 Phred
# are added for caution. When alignments are compared, a gap of MIN_EVENT bases or more costs no more.
EVENT_COST = 100 * PHRED
MIN_EVENT = 40
ARRAY_EVENT_COST = 60 * PHRED  # Derived: an array gains or loses a few units in about 2e4 bases

# ---- Long reads: MAPQ --------------------------------------------------------------------------------------

# Judged. The share of a lead over a suboptimal hit that counts. Real long reads have their errors in runs,
# and their alignments are pieced together, so scores overstate a lead. On simulated reads it is too cautious.
LONG_MAPQ_SCALE = 0.25
# Fitted on reads of real haplotypes of LPA, C4 and KIR. Tandem copies exchange stretches, so one person's
# copy may equal another copy of the reference. In a read of more than so many bases, less of a lead counts in
# proportion, down to the second figure. There it takes 15 differences to reach MAPQ 20.
EXCHANGED_BASES = 2700
TANDEM_MAPQ_SCALE = 0.045
TANDEM_DISTANCE = 100_000  # Judged: bases between two copies that lie in tandem, at most
# Fitted on the same reads and on centromeres. So many times a read's misfit is taken off its lead.
LEAD_PER_MISFIT = 10
# Judged. The odds that a read is from a copy that the reference lacks rise from the first to the second, by
# one for so many of its misfit. They stay below what callers filter, since an allele may be as diverged.
LEAST_MISSING_COPY = -75 * PHRED
MOST_MISSING_COPY = -30 * PHRED
MISFIT_PER_ODDS = 20
# Derived. In a repeat, each anchor of 16 bases that a chain lacks stands for a mismatch, and for about one
# more that no rare seed shows. This is their cost for each of those bases.
THINNED_BASE_WORTH = 4 * PHRED
ANCHOR_WORTH = 8 * PHRED  # Judged: how much less likely each of a chain's anchors makes an unseen locus

# ---- Long reads: foreign origin ----------------------------------------------------------------------------

# Judged. An alignment is partial if it leaves out this many bases, and this share of the aligned ones.
MIN_UNEXPLAINED = 100  # adapters are shorter
UNEXPLAINED_SHARE = 0.25
PATCHY_SCORE = 0.3 * GOOD_MATCH  # per base: about 17% errors
REPEAT_SCORE = 0.5 * GOOD_MATCH  # about 10%
REPEAT_RICH_SHARE = 0.05  # of a read's seeds; accurate human reads have about three times this
SIMPLE_READ_SHARE = 0.4  # of its score; noise keeps a read that is all tandem repeat from reaching 1
# Judged. What a score must exceed the number of places in read and reference by. Real sequence is not random,
# so a partial alignment needs more.
WHOLE_MARGIN = 20 * PHRED
PARTIAL_MARGIN = 70 * PHRED
# Fitted on real reads: HiFi and Nanopore of other chromosomes against chrX, and bacterial strains.
ERROR_SPREAD = 1.5  # a stretch of a read may well have this many times its expected mismatches
# A read may be noisier than the model knows, by this factor at most. Its gaps show that, since sequencing
# errors are often indels and the differences between copies of a repeat seldom are.
MAX_NOISE_FACTOR = 2.5
MISMATCHES_PER_GAP = 0.7
FIT_CERTAINTY = 70 * PHRED  # of a partial alignment that has no more
MISFIT_WEIGHT = 3  # how fast that falls
LUCKY_MATCH = 40  # bases that one of a repeat's many relatives matches by chance
YOUNG_RELATIVE = 0.03  # beyond those, the divergence of the nearest in a young family
OLD_RELATIVE = 0.12  # and in one so old that its seeds are unique
NATIVE_PRIOR = 10 * PHRED
UNIQUE_WORTH = 4 * PHRED  # of each anchor whose seed is unique, beyond UNIQUE_NEEDED
UNIQUE_NEEDED = 5
REPEATS_PER_UNIQUE = 4  # so many high-occurrence seeds cancel one
MAX_OUTER_REPEATS = 80  # of those outside the alignment, which may be those of a real insertion
BASES_PER_UNIQUE = 500  # so many aligned bases count as one, since a very noisy read has few anchors
